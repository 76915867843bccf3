#pragma once

#include "opsplit/detail/conic/central_path.hpp"
#include "opsplit/detail/methods/pmm/program.hpp"

namespace opsplit::detail {

/// The primal form of a `Program` on the central path. Its functions state their epigraphs, and its maps go into P. A
/// semismooth Newton step crosses only a few kinks, and a linear program can take hundreds. The path passes them all in
/// a few dozen steps.
class ProgramPath {
  using Numbers = Program::Numbers;
  using Block = Program::Block;

 public:
  using Ending = CentralPath::Ending;

  OPSPLIT_COLD ProgramPath(Program& program, const ProblemGraph& graph)
      : u(program.cost.size()),
        v(program.shifts.size()),
        y(v),
        program_(program),
        path_(form_, graph.epsilon),
        epsilon_(graph.epsilon) {
    for (const Block* block : program.blocks) {
      exists = exists && (block->row.B->properties.has_epigraph || block->jacobian != nullptr);
      bends_ = bends_ || (is_map(*block) && !block->row.B->properties.is_matrix);
    }
  }

  /// Reads the data, with the maps at u. False if there is no path, or if it is beyond the limits.
  [[gnu::cold]] bool prepare(Ordering ordering, const GramLimits& limits) {
    if (!exists || !read_rows(limits.most_sparse_entries)) return false;
    form_.begin(N_, program_.shifts, program_.cost);
    visit_entries([&](EntrySink& sink) { return program_.list_p(sink); },
                  [&](const MatrixEntry& a) { form_.P.push_back(entry_of(a)); });
    arguments_.assign(v.size());
    for (std::size_t i = 0; i < v.size(); ++i) arguments_[i] = {i, 1, 0};
    for (const Block* block : program_.blocks) {
      const ConicTerms own(arguments_.begin() + block->first, block->size);
      if (!is_map(*block)) block->row.B->state_epigraph({form_, own, 1}, block->argument);
      for (ConicTerm& entry : own) entry = is_map(*block) ? form_.in_unknown(form_.held(entry)) : entry;
    }
    form_.add_squares();
    fixed_entries_ = form_.P.size();
    fixed_cost_ = form_.q;
    if (!bends_) std::ranges::fill(u, 0.0);  // where the tangent of an affine map has no rounding
    const bool is_ready = linearize(u) && path_.analyze(ordering_ = ordering, limits_ = limits);
    exists = is_ready || path_.may_fit_later();
    return is_ready;
  }

  /// Of one step, and of the projections on its cones.
  double work() const { return path_.work(); }
  double product_work() const { return static_cast<double>(N_.entries.size() + form_.P.size()); }
  double projection_work() const {
    double sum = 0;
    for (const ConicProgram::Cone& cone : form_.cones)
      sum += cone.kind->is_entrywise
                 ? 0
                 : 30 * std::pow(static_cast<double>(cone.size), cone.kind->degree(cone.size) > 1 ? 1.5 : 0.5);
    return sum;
  }

  bool has_curved_set() const {
    return std::ranges::any_of(program_.blocks, [](const Block* block) {
      return block->row.B->cone_size(static_cast<Index>(block->size)) > 1;
    });
  }

  /// After `prepare`. Sets u, v and y = N u - r to a solution. For a proof it sets u and v to the ray.
  Ending follow() {
    std::ranges::fill(path_.x, 0.0);
    std::ranges::copy(u, path_.x.begin());
    for (const Block* block : program_.blocks) {
      for (std::size_t i = block->first; is_map(*block) && i < block->first + block->size; ++i)
        if (arguments_[i].symbol >= u.size()) path_.x[arguments_[i].symbol] = y[i];
    }
    const auto tangent = [this](const Numbers& x) { return linearize(x); };
    const CentralPath::Linearize by_tangents(tangent);
    Ending ending = path_.follow(bends_ ? &by_tangents : nullptr);
    const bool has_objective = !form_.P.empty() || std::ranges::count(form_.q, 0.0) < std::ssize(form_.q);
    if (!bends_ && (ending != Ending::near || path_.tends_to_ray) && ending != Ending::infeasible)
      ending = seek_rays(ending);
    if (ending == Ending::rough) ending = Ending::near;
    const bool is_ray = ending != Ending::near;
    std::copy_n((is_ray ? path_.ray.x : path_.x).begin(), u.size(), u.begin());
    for (std::size_t i = 0; i < y.size(); ++i) y[i] = N_.times(i, u) - program_.shifts[i];
    form_.subgradient(is_ray ? nullptr : y.begin(), is_ray ? path_.ray.z : path_.z, v.begin());
    // Where only a feasible point is sought, zeros are duals. The path's have no bound if the set has no interior.
    if (!is_ray && !has_objective) std::ranges::fill(v, 0.0);
    return is_ray || evaluate_maps() ? ending : Ending::far;
  }

  bool exists = true;
  Numbers u, v, y;

 private:
  static bool is_map(const Block& block) { return block.jacobian != nullptr && !block.row.B->properties.has_epigraph; }

  static SparseEntry entry_of(const MatrixEntry& a) {
    return {static_cast<std::size_t>(a.row), static_cast<std::size_t>(a.col), a.real};
  }

  /// The two halves of the question, each without the data that have no bearing on it, and whose rounding may hide the
  /// answer. A problem with no feasible point is called infeasible, whether or not it also has a ray of descent.
  [[gnu::cold]] Ending seek_rays(Ending so_far) {
    const FarkasRay found = path_.ray;
    const std::array best{path_.x, path_.z};
    const SparseEntries P = std::exchange(form_.P, {});
    const Numbers q = std::exchange(form_.q, Numbers(form_.q.size()));
    const bool is_minimization = std::exchange(form_.is_symmetric, true);
    const auto proves = [&](Ending wanted) { return path_.analyze(ordering_, limits_) && path_.follow() == wanted; };
    if (proves(Ending::infeasible)) return Ending::infeasible;
    if (so_far != Ending::unbounded && is_minimization) {
      form_.q = q;
      std::ranges::fill(form_.b, 0.0);
      const std::size_t first_equation = form_.b.size();
      form_.add_equations(P);
      if (proves(Ending::unbounded)) return Ending::unbounded;
      // An offset adds P times itself to q. That costs nothing along a ray, and the equations' multipliers remove it.
      for (std::size_t i = first_equation; i < path_.z.size(); ++i)
        for (const SparseEntry& a : form_.A[i]) form_.q[a.col] += a.value * path_.z[i];
      if (!P.empty() && proves(Ending::unbounded) && path_.ray.descends(q, form_.q, epsilon_)) return Ending::unbounded;
    }
    path_.ray = found;
    path_.x = best[0];
    path_.z = best[1];
    return so_far;
  }

  bool evaluate_maps() { return program_.evaluate_maps(u.begin(), v.begin()); }

  [[gnu::cold]] bool read_rows(double most_entries) {
    const auto list = [&](EntrySink& sink) { return program_.matrix->list(sink); };
    N_.starts.assign(v.size() + 2);
    exists = visit_entries(list, [&](const MatrixEntry& a) { ++N_.starts.begin()[a.row + 2]; });
    for (std::size_t i = 2; i < N_.starts.size(); ++i) N_.starts[i] += N_.starts[i - 1];
    if (!exists || static_cast<double>(N_.starts.back()) > most_entries) return false;
    N_.entries.assign(N_.starts.back(), {0, 0, 0});
    visit_entries(list, [&](const MatrixEntry& a) { N_.entries[N_.starts.begin()[a.row + 1]++] = entry_of(a); });
    N_.starts.pop_back();
    return true;
  }

  /// Each map B(w) becomes B(y) + J (w - y), where y is its argument at the first entries of x.
  bool linearize(const Numbers& x) {
    if (!program_.evaluate_maps(x.begin(), v.begin())) return false;
    while (form_.P.size() > fixed_entries_) form_.P.pop_back();
    form_.q = fixed_cost_;
    for (const Block* block : program_.blocks) {
      if (!is_map(*block)) continue;
      if (!block->jacobian->measure()) return false;
      const ConicTerm* const w = &arguments_[block->first];
      read_doubles(block->argument, &y[block->first]);
      for (std::size_t i = 0; i < block->size; ++i) form_.q[w[i].symbol] += w[i].factor * v[block->first + i];
      for (const auto& [i, k, slope] : block->jacobian->entries) {
        form_.P.push_back({w[i].symbol, w[k].symbol, w[i].factor * slope * w[k].factor});
        form_.q[w[i].symbol] += w[i].factor * slope * (w[k].constant - y[block->first + k]);
        form_.is_symmetric = form_.is_symmetric && (i == k || program_.is_gradient(block->row));
      }
    }
    return true;
  }

  Program& program_;
  SparseRows N_;
  ConicForm form_;
  CentralPath path_;
  double epsilon_;
  List<ConicTerm> arguments_;  ///< Those of a map are in the unknowns of the form.
  std::size_t fixed_entries_ = 0;
  Numbers fixed_cost_;  ///< P and q without the maps.
  Ordering ordering_ = nullptr;
  GramLimits limits_{};
  bool bends_ = false;
};

}  // namespace opsplit::detail
