// NOLINTBEGIN
#define CHECK_SAMPLE(claim) CHECK(static_cast<bool>(claim))
TEST_CASE("The samples of mpi.md run") {
const Grid grid{{side, side, side}};
mpi::Vector<double> b(MPI_COMM_WORLD, grid);  // zeros, in slabs along the last axis
b.generate([&](Index voxel) { return measured(voxel); });
auto result = solve(minimize(half_squared_distance(b) + ic_regularizer(grid)));
CHECK_SAMPLE(std::abs(result.x.gather().mean() - b.gather().mean()) < 1e-4);  // the mean is kept
CHECK(result.status == Status::converged);
{
const auto A = mpi::split_rows(MPI_COMM_WORLD, my_rows);
const mpi::Vector labels(MPI_COMM_WORLD, my_labels);
auto result = solve(minimize(0.1 * l1_norm() + compose(hinge(labels), A)));
CHECK_SAMPLE(result.x.size() == my_rows.cols() && result.objective <= static_cast<double>(labels.size()));  // that of x = 0
CHECK(result.status == Status::converged);
}}
// NOLINTEND
