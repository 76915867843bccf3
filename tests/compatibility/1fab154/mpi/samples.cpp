// Runs the code samples of docs/mpi.md, with the names that they take for granted.
#include <opsplit/mpi.hpp>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"
#include "world.hpp"

using namespace opsplit;

namespace {

[[maybe_unused]] const int started = this_rank();
constexpr Index side = 4;
const Eigen::MatrixXd my_rows = Seeded(1).matrix(6, 3);
const Eigen::VectorXd my_labels = Seeded(2).vector(6).cwiseSign();

double measured(Index voxel) { return voxel < 32 ? 0 : 1; }

}  // namespace

#include "statements.inc"
