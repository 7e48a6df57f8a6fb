-- join_order.vl for DuckDB. Customers and products have one region each.
create table customer as select distinct * from read_csv(getvariable('customer'));
create table product as select distinct * from read_csv(getvariable('product'));
create table sale as select distinct * from read_csv(getvariable('sale'));
create table local as select sale.* from sale join customer c on c.id = sale.customer join product p on p.id = sale.product
  where c.region = p.region;
