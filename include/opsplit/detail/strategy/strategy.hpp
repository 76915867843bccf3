#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>

#include "opsplit/detail/methods/context.hpp"

namespace opsplit::detail {

/// The table of candidates for one problem. A method that the user names is a table of one row.
class Strategy {
 public:
  void add(Candidate& candidate) { table_.push_back(&candidate); }

  const List<Candidate*>& table() const { return table_; }

  /// The cheapest that does not refuse the problem. If all refuse, it throws the first one's reason.
  OPSPLIT_COLD std::size_t choose(const ProblemGraph& graph) {
    std::size_t best = table_.size();
    double least = infinity;
    remark.clear();
    for (std::size_t i = 0; i < table_.size(); ++i) {
      Candidate& candidate = *table_[i];
      const std::string refusal = candidate.refusal(graph);
      if (candidate.explains && !refusal.empty())
        remark += "no " + std::string(candidate.method) + ", since " + refusal + "; ";
      double cost = refusal.empty() ? candidate.cost(graph) : infinity;
      if (cost < infinity && candidate.method == continues) cost = -1;
      if (cost < least) best = i;
      least = std::min(least, cost);
    }
    if (best == table_.size())
      fail("the method ", table_[0]->method, " cannot take this problem: ", table_[0]->refusal(graph));
    return best;
  }

  Arena owner;                 ///< Of the candidates.
  std::string_view continues;  ///< The method of the saved state that the solve starts from, if any.
  bool may_restate = true;
  bool single_use = false;  ///< For one solve, in which no data change.
  std::string remark;       ///< Why a faster way was not open.

 private:
  List<Candidate*> table_;
};

}  // namespace opsplit::detail
