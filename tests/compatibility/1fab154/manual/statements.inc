// NOLINTBEGIN
#define CHECK_SAMPLE(claim) CHECK(static_cast<bool>(claim))
TEST_CASE("The samples of calculus.md run") {
const Index n = 4, m = 3;
// Weights on the simplex, then one free entry, then slacks that are not negative.
auto set = separable_sum(slice(0, n, simplex()), slice(n + 1, m, nonnegative()));
const Eigen::VectorXd x{{3, 0, 0, 0, -7, -1, 2, -3}};
CHECK_SAMPLE(prox(set, 1, x).isApprox(Eigen::VectorXd{{1, 0, 0, 0, -7, 0, 2, 0}}));
}
TEST_CASE("The samples of checking.md run") {
const CheckReport report = check_function(MyPenalty{}, Eigen::VectorXd::Zero(20));
if (!report) std::cerr << report << '\n';  // such as: failed: resolvent identity (off by 0.41, allowed 1.3e-10)
CHECK_SAMPLE(report);
}
TEST_CASE("The samples of dynamic.md run") {
using Vector = Eigen::VectorXd;
const bool sparse = true, bounded = true, simple = true;

Expression<Vector> model = least_squares(A, b);
if (sparse) model += 0.1 * l1_norm();
if (bounded) model += box(0.0, 1.0);

DynamicMethod<Vector> method;
if (simple) method = Pdhg{};

DynamicSolver<Vector> solver(minimize(model), method);
const DynamicSolver<Vector>::Result& result = solver.solve();
CHECK_SAMPLE(result.status == Status::converged && std::abs(value(model, result.x) - result.objective) < 1e-9);
}
TEST_CASE("The samples of imaging.md run") {
const Grid grid{.shape = {rows, cols}, .channels = 3};
const auto coupled = tgv_regularizer(grid, {.alpha1 = 0.1, .couple_channels = true});
const auto denoised = solve(minimize(half_squared_distance(b) + coupled));
const auto sharp = solve(minimize(least_squares(convolution(grid, kernel), b) + ic_regularizer(grid) + box(0.0, 1.0)));
const auto rates = solve(minimize(kullback_leibler(counts) + tv_regularizer(grid)));
for (const Status status : {denoised.status, sharp.status, rates.status}) CHECK_SAMPLE(status == Status::converged);
CHECK_SAMPLE(std::abs(denoised.x.mean() - b.mean()) < 1e-5);  // the mean is kept
}
TEST_CASE("The samples of linear.md run") {
auto L = block_operator(std::tuple{gradient(grid), -identity()},
                        std::tuple{zero_block(), backward_differences(grid)});
const std::tuple<Eigen::VectorXd, Eigen::VectorXd> x{b, gradient(grid) * b};
auto y = std::tuple{std::get<1>(x), std::get<1>(x)};
L.apply(x, y);
CHECK_SAMPLE(std::get<0>(y).isZero() && std::get<1>(y).isApprox(second_differences(grid) * b));
{
std::vector<Eigen::MatrixXd> sensors;
std::vector<Eigen::VectorXd> readings;
for (const Index first : {0, 4, 8}) {
  sensors.push_back(A.middleRows(first, 4));
  readings.push_back(A.middleRows(first, 4) * start);
}
CHECK_SAMPLE(value(least_squares(vertical_stack(sensors), readings), start) < 1e-20);
{
Grid grid{.shape = {rows, cols}, .channels = 3, .spacing = {0.5, 2}, .boundary = Boundary::periodic};
CHECK_SAMPLE(grid.size() == rows * cols * 3);
{
const Eigen::VectorXd parabola = Eigen::VectorXd::LinSpaced(50, -1, 1).array().square();
auto result = solve(minimize(half_squared_distance(parabola) + compose(l1_norm(), interior_differences(50, 3))));
CHECK_SAMPLE(result.x.isApprox(parabola, 1e-5));
CHECK(result.status == Status::converged);
{
const auto projector = parallel_beam({.shape = {8, 5}}, {.angles = Eigen::VectorXd{{0, 0.5, 1}}, .bins = 12});
Eigen::MatrixXd sinogram(projector.bins(), 3);
projector.apply(Eigen::MatrixXd::Ones(8, 5).eval(), sinogram);
CHECK_SAMPLE(sinogram(6, 0) == 5);  // at the angle 0, the rays run along the second axis
}}}}}
TEST_CASE("The samples of losses.md run") {
auto classifier = compose(hinge(labels), X) + 0.5 * squared_l2_norm();
auto median_fit = compose(quantile(0.5), X, b);  // of X x - b
const Eigen::VectorXd x = Eigen::VectorXd::Zero(X.cols());
CHECK_SAMPLE(value(classifier, x) == labels.lpNorm<1>() && std::abs(value(median_fit, x) - b.lpNorm<1>() / 2) < 1e-12);
{
const std::vector<int> classes{0, 1, 2, 0, 1, 2, 0, 1, 2, 0, 1, 2};  // one for each row of X
auto result = solve(minimize(compose(multinomial_logistic(3, classes), X) + 0.1 * l1_norm()));
CHECK_SAMPLE(result.x.rows() == X.cols() && result.x.cols() == 3);
CHECK(result.status == Status::converged);
}}
TEST_CASE("The samples of methods.md run") {
const ForwardBackward some{.tau = 0.1, .terms = {{.sigma = 0.5}}, .relaxation = 1.5};
const ForwardBackwardForward all{.step = [](Index n) { return n % 2 == 0 ? 0.1 : 0.2; }};  // one value for all six
const ForwardBackward as_in_the_paper{StepRule::paper};

auto result = solve(minimize(half_squared_distance(b) + compose(0.1 * l1_norm(), gradient(grid))), some);
CHECK_SAMPLE(result.steps.tau == 0.1 && result.steps.terms[0].sigma == 0.5);
CHECK(result.status == Status::converged);
}
TEST_CASE("The samples of own_method.md run") {
auto result = solve(problem, CondatVu{});
CHECK_SAMPLE(result.method == "condat-vu" && result.x.isApprox(solve(problem).x, 1e-3));
CHECK(result.status == Status::converged);
}
TEST_CASE("The samples of penalties.md run") {
const Groups genes = Groups::of_sizes({3, 1, 6});
auto result = solve(minimize(least_squares(A, b) + sparse_group_norm(genes, 0.1, 0.5)));
CHECK_SAMPLE(result.gap < 1e-4 * result.objective);
CHECK(result.status == Status::converged);
}
TEST_CASE("The samples of results.md run") {
auto result = solve(problem, ForwardBackward{}, {.tolerance = 1e-8}, start, History{});  // method, options, start, observers
CHECK_SAMPLE(result.method == "fb" && result.residual <= 1e-8);
CHECK(result.status == Status::converged);
{
double weight = 1;
auto solver = make_solver(minimize(least_squares(A, std::cref(b)) + std::cref(weight) * l1_norm()));
for (const double next : {0.4, 0.2, 0.1}) {
  weight = next;
  const auto& result = solver.solve();  // from the last point and steps, with no allocation
  CHECK_SAMPLE(result.status == Status::converged);
  CHECK_SAMPLE((A.transpose() * (A * result.x - b)).lpNorm<Eigen::Infinity>() < weight + 1e-4);
}
{
History history;
solve(problem, history, LogTable(std::cout), ProgressBar(std::cerr),
      every(50, [&](const auto& now) { return good_enough(now.x) ? Signal::stop : Signal::proceed; }));
CHECK_SAMPLE(history.entries.back().objective < history.entries.front().objective);
}}}
TEST_CASE("The samples of tutorial.md run") {
const Eigen::MatrixXd A{{1, 0, 1}, {0, 1, 1}};
const Eigen::VectorXd b{{1, 2}};
auto result = solve(minimize(least_squares(A, b) + 0.1 * l1_norm()));
std::cout << result.status << ": " << result.x.transpose() << '\n';
CHECK_SAMPLE(result.x.isApprox(Eigen::VectorXd{{0, 0.9, 1}}, 1e-4));
CHECK(result.status == Status::converged);
{
const Eigen::MatrixXd sum = Eigen::MatrixXd::Ones(1, 3);
auto result = solve(minimize(least_squares(A, b) + nonnegative() + compose(box(0.0, 1.0), sum)), {.tolerance = 1e-8});
CHECK_SAMPLE(result.x.isApprox(Eigen::VectorXd{{0, 0, 1}}, 1e-6));
CHECK_SAMPLE(std::abs(result.term<0>().v[0] - 1) < 1e-6);  // the multiplier of the sum
CHECK(result.status == Status::converged);
{
const Eigen::VectorXd signal{{0.0, 0.1, 0.2, 0.3, 1.4, 1.5, 1.6, 1.7}};
const Grid line{.shape = {8}};
const auto jumps = compose(0.1 * l1_norm(), gradient(line));
auto result = solve(minimize(half_squared_distance(signal) + jumps));
CHECK_SAMPLE(result.x.isApprox(Eigen::VectorXd{{0.1, 0.1, 0.2, 0.3, 1.4, 1.5, 1.6, 1.6}}, 1e-4));
CHECK(result.status == Status::converged);
{
const auto bends = compose(0.1 * l1_norm(), second_differences(line));
auto result = solve(minimize(half_squared_distance(signal) + inf_conv(jumps, bends)));
const auto& parts = result.term<0>();  // s has the jumps, and y the trend
CHECK_SAMPLE((parts.s + parts.y).isApprox(result.x, 1e-4) && parts.s[4] - parts.s[3] > 0.5);
CHECK(result.status == Status::converged);
{
const auto rotation = lipschitz(1, [](const Eigen::VectorXd& x, Eigen::VectorXd& out) { out << -x[1], x[0]; });
const auto spring = half_squared_distance(Eigen::VectorXd::Zero(2));
auto result = solve(inclusion(Eigen::VectorXd{{1, 2}}, rotation + parallel_sum(l1_norm(), spring)));
CHECK_SAMPLE(result.method == "fbf" && result.x.isApprox(Eigen::VectorXd{{2, 0}}, 1e-4));
CHECK(result.status == Status::converged);
}}}}}
TEST_CASE("The samples of variables.md run") {
const auto [w, bias] = variables(Eigen::VectorXd::Zero(X.cols()), 0.0);
auto result = solve(minimize(hinge(labels)(X * w + bias) + 0.5 * squared_l2_norm()(w)));
const Eigen::VectorXd scores = X * result[w] + Eigen::VectorXd::Constant(X.rows(), result[bias]);
CHECK_SAMPLE(scores.isApprox(result[X * w + bias]));
CHECK(result.status == Status::converged);
{
const Eigen::VectorXd blank = Eigen::VectorXd::Zero(grid.size());
const auto D = gradient(grid);
const auto data = half_squared_distance(b);

const auto [u, v] = variables(blank, D * blank);
auto tgv = minimize(data(u) + 0.06 * group_norm(2)(D * u - v) + 0.2 * group_norm(3)(symmetrized_gradient(grid) * v));

const auto [x1, x2] = variables(blank, blank);
auto ic = data(x1 + x2) + 0.06 * group_norm(2)(D * x1) + 0.2 * group_norm(2)(second_differences(grid) * x2);
CHECK_SAMPLE(value(ic, Eigen::VectorXd::Zero(2 * grid.size())) == value(data, blank));
}}
// NOLINTEND
