SELECT at, reply, state, round(probability, 3) AS p
FROM probe JOIN state USING (at, host) JOIN probable.state USING (at, host, state)
WHERE host = 'h1' AND at BETWEEN '2025-01-01 23:00:00' AND '2025-01-01 23:50:00'
ORDER BY at
