#pragma once

// The conformance kit: tests of any function or operator against the identities that the methods rely on.

#include "opsplit/check/linear_operator.hpp"
#include "opsplit/check/monotone_operator.hpp"
#include "opsplit/check/report.hpp"
