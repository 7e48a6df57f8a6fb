SELECT * FROM (
  SELECT fluent, value, at AS since, lead(at) OVER (PARTITION BY fluent ORDER BY at) AS until
  FROM changed)
WHERE value IS NOT NULL ORDER BY fluent, since;
