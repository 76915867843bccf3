#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/plan/combination.hpp"
#include "opsplit/detail/plan/statement.hpp"

// Which statements of a plan share a sweep, and in what order. All of it takes linear time.

namespace opsplit::detail {

/// The statements of one sweep, or one statement on whole vectors.
struct StatementGroup {
  /// An entrywise statement joins a sweep whose blocks divide its vectors, unless that shreds them.
  static bool fits(const Statement& statement, Index sites) {
    constexpr Index most_blocks = 9;
    if (!statement.tiled || sites == 0) return false;
    if (statement.tiling.sites > 0)
      return statement.tiling.sites == sites || statement.tiling.sites == sites * statement.channels;
    return statement.size() > 0 && statement.size() % sites == 0 && statement.size() <= most_blocks * sites;
  }

  /// Lets an earlier combination of the same inputs do the work of this one, if nothing between them minds.
  bool merge(Statement& statement) const {
    constexpr std::size_t lookback = 192;
    const Combination* later = statement.as_combination();
    for (std::size_t back = 1; later != nullptr && back <= std::min(lookback, statements.size()); ++back) {
      Statement& earlier = *statements[statements.size() - back];
      Combination* host = earlier.as_combination();
      if (host != nullptr && host->reads.size() == later->reads.size() && !meet(host->writes, later->reads) &&
          host->absorb(*later))
        return true;
      if (meet(later->writes, earlier.reads) || meet(later->reads, earlier.writes) ||
          meet(later->writes, earlier.writes))
        break;
    }
    return false;
  }

  /// Puts in the place of a combination what also computes its input, where nothing else needs that input in a plain
  /// run. The statement that wrote it is left to the runs with extras. New statements are added to `all`.
  void fuse_chains(Statements& all, Arena& owner) {
    constexpr std::size_t lookahead = 64;
    for (std::size_t i = 0; i < statements.size(); ++i) {
      Statement& first = *statements[i];
      if (first.needs != 0 || first.writes.size() != 1 || first.writes[0]->stored) continue;
      if (first.writes[0]->plain_readers != 1) continue;
      for (std::size_t j = i + 1; j < std::min(i + lookahead, statements.size()); ++j) {
        Statement*& next = statements[j];
        const bool follows = next->needs == 0 && next->as_combination() != nullptr && meet(next->reads, first.writes);
        if (Statement* both = follows ? first.followed_by(*next->as_combination(), owner) : nullptr) {
          next = all.push_back(both);
          first.needs = first.writes[0]->read_with | never;
        }
        if (follows || meet(next->writes, first.reads)) break;
      }
    }
  }

  /// Moves each update up to the last statement that it has to follow. Its inputs are then still in the cache, and
  /// the temporaries of many terms need not all live until the end.
  void hoist_updates() {
    forget_uses(statements);
    List<Statements> places(1);
    for (Statement* statement : statements) {
      Index place = 0;
      for (const Buffer* buffer : statement->reads) place = std::max(place, buffer->use.written_at);
      for (const Buffer* buffer : statement->writes) place = std::max(place, buffer->use.read_until);
      if (!statement->is_update) {
        place = static_cast<Index>(places.size());
        places.push_back({});
      }
      places[static_cast<std::size_t>(place)].push_back(statement);
      for (Buffer* buffer : statement->reads) buffer->use.read_until = std::max(buffer->use.read_until, place);
      for (Buffer* buffer : statement->writes) buffer->use.written_at = buffer->use.read_until = place;
    }
    statements.clear();
    for (const Statements& place : places) statements.append(place);
  }

  Statements statements;
  bool tiled = false;
  Index sites = 0;
};

/// The block length for a sweep that starts at all[first]: that of the first statement which insists on one, or that
/// of one of its channels if a later statement couples them.
inline Index choose_sites(const Statements& all, std::size_t first) {
  constexpr std::size_t lookahead = 32;
  const Statement* insisting = nullptr;
  for (std::size_t i = first; i < std::min(first + lookahead, all.size()) && all[i]->tiled; ++i) {
    const Index sites = all[i]->tiling.sites;
    if (sites == 0 || !StatementGroup::fits(*all[first], sites)) continue;
    if (insisting == nullptr) insisting = all[i];
    if (sites * insisting->channels == insisting->tiling.sites) return sites;
  }
  return insisting != nullptr ? insisting->tiling.sites : all[first]->size();
}

/// Removes the statements that write only temporaries which nothing reads.
OPSPLIT_COLD inline void drop_unread(Statements& all) {
  Statements needed;
  for (; !all.empty(); all.pop_back()) {
    bool is_needed = all.back()->writes.empty();
    for (const Buffer* buffer : all.back()->writes) is_needed = is_needed || buffer->stored || buffer->is_read;
    if (!is_needed) continue;
    for (Buffer* buffer : needed.push_back(all.back())->reads) buffer->is_read = true;
  }
  for (; !needed.empty(); needed.pop_back()) all.push_back(needed.back());
}

/// Adds to `all` the statements that it makes by fusing others.
OPSPLIT_COLD inline List<StatementGroup> group_statements(Statements& all, Arena& owner) {
  List<StatementGroup> groups;
  for (std::size_t i = 0; i < all.size(); ++i) {
    Statement& statement = *all[i];
    if (groups.empty() || !StatementGroup::fits(statement, groups.back().sites))
      groups.push_back({{}, statement.tiled, statement.tiled ? choose_sites(all, i) : 0});
    if (statement.tiled && groups.back().merge(statement)) continue;
    for (Buffer* buffer : groups.back().statements.push_back(&statement)->reads) {
      buffer->plain_readers += statement.needs == 0 ? 1 : 0;
      buffer->read_with |= statement.needs;
    }
  }
  for (StatementGroup& group : groups) {
    group.hoist_updates();
    group.fuse_chains(all, owner);
  }
  return groups;
}

}  // namespace opsplit::detail
