"""Usage: wheel|git. What scripts/check-wheel runs in a new environment, beside the flights."""

import subprocess
import sys
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet

import varve

package = Path(varve.__file__).parent
assert package.is_relative_to(sys.prefix) and (package / "py.typed").exists(), package
if sys.argv[1] == "wheel":
    needs = subprocess.check_output(["ldd", *package.glob("_native.*.so")], text=True)
    outside = {line.split()[0].split(".so")[0] for line in needs.splitlines()
               if "=>" in line and sys.prefix not in line}
    # What the manylinux policy expects of every system.
    everywhere = {"libc", "libdl", "libm", "libpthread", "libstdc++", "libgcc_s", "libz",
                  "libexpat"}
    assert outside <= everywhere, outside

pyarrow.parquet.write_table(pyarrow.csv.read_csv("2001-01-01.csv.zst"), "2001.parquet")
db = varve.create("air", "flights.vl")
print(db.load(flight="2001.parquet"))
frame = db.sql("SELECT * FROM meltdown WHERE flights >= ?", 20).to_pandas()
assert len(frame) > 0 and db.why('late(@2001-01-01T00:01:00, "LAS", "PHL")').holds

for file in ("2001.parquet", "2001-01-01.csv.zst"):
    printed = subprocess.check_output(
        ["varve", "solve", "flights.vl", f"flight={file}", "--show", "meltdown"], text=True)
    assert printed.count("meltdown(") == len(frame), file
