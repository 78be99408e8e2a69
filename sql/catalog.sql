-- The extension's objects: their signatures, which are fixed for good, and their properties.
\i sql/include/fixtures.sql

CREATE VIEW members AS
SELECT classid, objid FROM pg_depend
WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'sketch');
CREATE VIEW functions AS
SELECT p.* FROM pg_proc p JOIN members ON classid = 'pg_proc'::regclass AND objid = p.oid;

-- Every object has a comment, but for the array and row types that the server adds.
SELECT pg_describe_object(classid, objid, 0) AS without_comment FROM members
WHERE NOT EXISTS (SELECT FROM pg_description WHERE (classoid, objoid) = (classid, objid))
  AND NOT EXISTS (SELECT FROM pg_depend d
                  WHERE (d.classid, d.objid, d.deptype) = (members.classid, members.objid, 'i'));

SELECT opcname, amvalidate(oid) FROM pg_opclass WHERE opcintype = 'sketch'::regtype;

\pset format unaligned
SELECT format('%s(%s) %s', proname, pg_get_function_arguments(oid), pg_get_function_result(oid))
       COLLATE "C" AS signature
FROM functions
WHERE proname IN (SELECT algorithm FROM algorithms)
   OR proname ~ '^hc_(union|add|resize|top.*|heavy_.*|frequency|bounds|distribution|histogram)$'
   OR proname ~ '^hc_(entropy|cardinality|total|info|shares|trending|overlap|forget|prefix_changes)$'
ORDER BY 1;
\pset format aligned

-- Every public aggregate can run in parallel and as a window function.
SELECT proname, bool_and(proparallel = 's' AND aggcombinefn <> 0 AND aggfinalmodify = 'r'
                         AND (aggtranstype <> 'internal'::regtype OR aggserialfn <> 0))
FROM functions JOIN pg_aggregate ON aggfnoid = oid WHERE proname LIKE '%agg' GROUP BY 1 ORDER BY 1;

SELECT hc_simd() <> '' AS names_its_instructions;

-- The support functions are not for calling.
CALL refused($$SELECT hc_agg_step(NULL::hc_state, 'a'::text)$$);
CALL refused($$SELECT hc_union_step(NULL, heavycache())$$);

DROP SCHEMA fixtures CASCADE;
