// Usage: node duckdb.js DATABASE SQL. Runs the statements and prints the last one's rows as CSV.
const { DuckDBInstance } = require("@duckdb/node-api");

async function main(database, sql) {
  const instance = await DuckDBInstance.create(database);
  const connection = await instance.connect();
  const result = await connection.runAndReadAll(sql);
  for (const row of result.getRows()) console.log(row.join(","));
  connection.closeSync();
  instance.closeSync();
}

main(process.argv[2], process.argv[3]).catch((error) => {
  console.error(error.message);
  process.exit(1);
});
