-- Lasting pages with Zipf exponent 1.0, and keys that occur once.  Those are a tenth of the rows,
-- but nine tenths on three days of every ten.
CREATE TABLE flood AS
SELECT n, CASE WHEN a < CASE WHEN hour % 240 BETWEEN 120 AND 191 THEN 0.9 ELSE 0.1 END
               THEN '/probe/' || to_hex(hashint8extended(n, 27) & ((1::bigint << 40) - 1))
               ELSE '/page/' || floor(1e6::float8 ^ b) END AS key
FROM draws;
