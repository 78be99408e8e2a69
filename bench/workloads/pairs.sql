-- Each word, a space and the next word: 5,417,135 rows, 1,842,162 distinct.
CREATE TABLE pairs AS
SELECT n, key
FROM (SELECT n, key || ' ' || lead(key) OVER (ORDER BY n) AS key FROM words) AS p
WHERE key IS NOT NULL;
