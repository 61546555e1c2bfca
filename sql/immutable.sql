-- Measurements, versions and the journal can be added to, and nothing else. The exceptions are
-- a purge and the sweep of unused grids, which say so for their transaction and need the rights of
-- the owner.
CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF current_setting('gravbank.purging', true) = 'on' THEN RETURN NULL; END IF;
    RAISE 'table % is append-only', TG_TABLE_NAME USING ERRCODE = 'insufficient_privilege';
END $$;

DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY[
        'digest', 'purge',
        'seadata', 'landata', 'revision', 'extent', 'overview', 'bounds', 'journal', 'terrain',
        'field_grid', 'field_tile', 'adjustment_field',
        'adjustment', 'adjustment_source', 'findings', 'crossover', 'crossover_sites', 'publication'
    ] LOOP
        EXECUTE format(
            'CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON %I '
            'FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()', name);
    END LOOP;
END $$;
