-- All that a sketch says, about itself and about these keys.
CREATE FUNCTION answers(s sketch, truth jsonb) RETURNS jsonb LANGUAGE sql AS $$
    SELECT jsonb_build_object(
        'info', (SELECT jsonb_build_array(algorithm, measure, key_type, capacity, workspace, counters,
                                          sample, seed, decay, depth, is_exact, unlisted_max,
                                          format_version)
                 FROM hc_info(s)),
        'total', hc_total(s),
        'named', (SELECT jsonb_agg(jsonb_build_array(item, frequency, lower_bound, upper_bound)
                                   ORDER BY place)
                  FROM named(s)),
        'unnamed', (SELECT jsonb_object_agg(key, hc_frequency(s, key) || ' ' || hc_bounds(s, key))
                    FROM jsonb_object_keys(truth) key
                    WHERE key NOT IN (SELECT item FROM named(s))),
        'cardinality', hc_cardinality(s),
        'entropy', round(hc_entropy(s)::numeric, 4),
        'distribution', (SELECT string_agg(items || 'x' || frequency, ' ' ORDER BY frequency)
                         FROM hc_distribution(s)))
$$;
