-- The API's role reads all but interim results and keeps the catalogue, but only workers write measurements
-- and versions. It owns nothing, so it cannot alter the schema. store/roles.py chooses the role.
DO $$
DECLARE
    api text := current_setting('gravbank.api_role');
    name text;
BEGIN
    FOR name IN
        SELECT tablename FROM pg_tables
        WHERE schemaname = current_schema() AND tablename <> 'spatial_ref_sys'
    LOOP
        EXECUTE format('REVOKE ALL ON %I FROM %I', name, api);
        CONTINUE WHEN name = 'interim';
        EXECUTE format('GRANT %s ON %I TO %I', CASE
            WHEN name IN ('seadata', 'landata', 'revision', 'extent', 'overview', 'adjustment',
                          'adjustment_source', 'adjustment_field', 'findings', 'crossover', 'crossover_sites',
                          'bounds', 'terrain', 'code', 'alembic_version')
                THEN 'SELECT'
            WHEN name IN ('purge') THEN 'SELECT'
            WHEN name IN ('journal', 'publication', 'file_part', 'field_grid', 'field_tile', 'digest')
                THEN 'SELECT, INSERT'
            WHEN name IN ('infosource') THEN 'SELECT, UPDATE'
            WHEN name IN ('file') THEN 'SELECT, INSERT, UPDATE'
            ELSE 'SELECT, INSERT, UPDATE, DELETE'
        END, name, api);
    END LOOP;
    EXECUTE format('GRANT USAGE ON ALL SEQUENCES IN SCHEMA %I TO %I', current_schema(), api);
END $$;
