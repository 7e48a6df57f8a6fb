#pragma once

/// The whole API but host_type.h, which needs Boost's headers. A good order to read them in:
/// value, program, facts, saturate, database, snapshot, sql, explain, activity, life, functions,
/// plugin, changes, inbox, arrow, shards.
#include "varve/activity.h"
#include "varve/arrow.h"
#include "varve/changes.h"
#include "varve/database.h"
#include "varve/explain.h"
#include "varve/facts.h"
#include "varve/functions.h"
#include "varve/inbox.h"
#include "varve/life.h"
#include "varve/plugin.h"
#include "varve/saturate.h"
#include "varve/shards.h"
#include "varve/sql.h"
