#pragma once

// Monotone operators, and the rules that make more of them.

#include "opsplit/calculus.hpp"
#include "opsplit/monotone/adapters.hpp"
#include "opsplit/monotone/calculus.hpp"
#include "opsplit/monotone/entrywise.hpp"
#include "opsplit/monotone/monotone_linear.hpp"
#include "opsplit/monotone/saddle.hpp"
#include "opsplit/monotone/skew.hpp"
#include "opsplit/monotone/subdifferential.hpp"
