-- The kind is a column, so two tables hold the rows of the 200 predicates.
create table event as select distinct * from read_csv(getvariable('event'));
create table high as select "at", kind from event where value >= 50;
create table again as from high qualify "at" - lag("at") over (partition by kind order by "at") <= 500;
