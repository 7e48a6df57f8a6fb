-- hot_key.vl for DuckDB. No two payments share a time.
create table payment as select distinct * from read_csv(getvariable('payment'));
create table daily as select "at", account, count(*) over w as payments, (sum(amount) over w)::bigint as total
  from payment window w as (partition by account order by "at" range 86399 preceding);
