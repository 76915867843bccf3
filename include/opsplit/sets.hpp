#pragma once

// Sets and cones, each as its indicator.

#include "opsplit/functions/box.hpp"
#include "opsplit/functions/sets/orthant.hpp"
#include "opsplit/functions/sets/point.hpp"
#include "opsplit/functions/sets/simplex.hpp"
#include "opsplit/functions/sets/slab.hpp"
