-- The last hot readings of m1: their cause in the best explanation, and the probability of a scorch.
SELECT at, degrees, best.what AS best, round(coalesce(scorch.probability, 0), 2) AS p_scorch
FROM hot
JOIN per_model.cause best USING (at, machine)
LEFT JOIN (SELECT * FROM probable.cause WHERE what = 'scorch') scorch USING (at, machine)
WHERE machine = 'm1' AND best.model = 1 AND at >= '2025-12-30 12:00:00'
ORDER BY at
