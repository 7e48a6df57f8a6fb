// The same type and functions for the command line:
//   varve load DB report=reports.csv --plugin ./geo_plugin.so
#include <varve/plugin.h>

#include "point.h"

VARVE_PLUGIN(extensions) { geo::add_to(extensions); }
