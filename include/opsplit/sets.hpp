#pragma once

// Sets and cones, each as its indicator.

#include "opsplit/functions/box.hpp"
#include "opsplit/functions/sets/affine_set.hpp"
#include "opsplit/functions/sets/balls.hpp"
#include "opsplit/functions/sets/cone.hpp"
#include "opsplit/functions/sets/distance.hpp"
#include "opsplit/functions/sets/exponential_cone.hpp"
#include "opsplit/functions/sets/graph.hpp"
#include "opsplit/functions/sets/group_ball.hpp"
#include "opsplit/functions/sets/group_simplex.hpp"
#include "opsplit/functions/sets/intersection.hpp"
#include "opsplit/functions/sets/isotonic_cone.hpp"
#include "opsplit/functions/sets/orthant.hpp"
#include "opsplit/functions/sets/point.hpp"
#include "opsplit/functions/sets/polyhedron.hpp"
#include "opsplit/functions/sets/power_cone.hpp"
#include "opsplit/functions/sets/second_order_cone.hpp"
#include "opsplit/functions/sets/semidefinite_cone.hpp"
#include "opsplit/functions/sets/simplex.hpp"
#include "opsplit/functions/sets/slab.hpp"
