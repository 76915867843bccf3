// Runs the samples of docs/mpi.md as they were released. Their names are those of today's, so they get a scope.
#include <opsplit/mpi.hpp>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"
#include "world.hpp"

struct Release {};

#pragma push_macro("TEST_CASE")
#undef TEST_CASE

namespace first_release {
#define TEST_CASE(name) TEST_CASE_METHOD(Release, "As in 6761d8e: " name)
#include "compatibility/6761d8e/mpi/samples.cpp"
#undef TEST_CASE
}  // namespace first_release

namespace second_release {
#define TEST_CASE(name) TEST_CASE_METHOD(Release, "As in 1fab154: " name)
#include "compatibility/1fab154/mpi/samples.cpp"
}  // namespace second_release

#pragma pop_macro("TEST_CASE")
