// What a step of `sweep_ring` asks, for a matrix in either form. circuits.py has the rules.
#pragma once

#include "../vector.h"

namespace {
namespace rings {

constexpr uint32_t kMapBits = 0xFFFF;
constexpr int kRequestBit = 16, kPartnerBit = 20;
enum Request { kPivot = 1, kForget0 = 2, kForget1 = 4, kLastPivot = 8, kAllRequests = 15 };

// Which rows are stabilizers. A mixed state has `half` rows in each half.
struct Roles {
  uint32_t* logical;
  int64_t half;

  uint32_t StabilizersIn(int64_t word) const { return 32 * word < half ? ~logical[word] : 0; }
  void Set(uint64_t row, bool is_logical) const {
    logical[row / 32] = (logical[row / 32] & ~(1u << row % 32)) | uint32_t{is_logical} << row % 32;
  }
};

// A matrix marks the rows that have a 1 in a column, finds the first of those, and adds one row to
// all that are marked. A row that is added to itself is cleared.
template <class Matrix> void Pivot(Matrix& matrix, int64_t site) {
  if (!matrix.MarkColumn(site, 0)) return;
  const int64_t pivot = matrix.FirstMarked();
  matrix.AddToMarked(pivot);
  matrix.SetLetter(pivot, site, 1);
}

template <class Matrix> void ChangeMixed(Matrix& matrix, Roles roles, int64_t site, int request) {
  const int side = request == kForget1;
  if (!matrix.MarkColumn(site, side)) return;
  const int64_t stabilizer = matrix.FirstMarkedStabilizer(roles);
  if (request == kForget0 || request == kForget1) {
    if (stabilizer < 0) return;
    matrix.AlsoMark(roles.half + stabilizer);
    matrix.AddToMarked(stabilizer);
    matrix.SetLetter(stabilizer, site, 1 - side);
    return roles.Set(stabilizer, true);
  }
  const int64_t pivot = stabilizer >= 0 ? stabilizer : matrix.FirstMarked();
  const int64_t pair = pivot < roles.half ? pivot : pivot - roles.half;
  matrix.AddToMarked(pivot);
  if (stabilizer < 0) {
    const int64_t opposite = pivot == pair ? roles.half + pair : pair;
    matrix.MarkOnly(opposite);
    matrix.AddToMarked(opposite);
    roles.Set(pair, false);
  }
  matrix.SetLetter(pair, site, 1);
}

// A bit for each of up to 64 sites whose step has any of the `wanted` bits. A branch for each site
// would be hard to predict.
inline uint64_t SitesWith(uint32_t wanted, const uint32_t* steps, int64_t count) {
  uint64_t found = 0;
  int64_t site = 0;
  for (Vector some; site + kLanes <= count; site += kLanes) {
    __builtin_memcpy(&some, steps + site, sizeof(Vector));
    found |= uint64_t{LaneBits(NonZero(some & wanted))} << site;
  }
  for (; site < count; ++site) found |= uint64_t{(steps[site] & wanted) != 0} << site;
  return found;
}

// One layer. For a pure state, `roles` has no mask.
template <class Matrix>
void Sweep(Matrix& matrix, Roles roles, const uint32_t* steps, int64_t sites) {
  matrix.MapPairs(steps);
  const uint32_t wanted = (roles.logical ? kAllRequests : kPivot) << kRequestBit;
  for (int64_t first = 0; first < sites && !Cancelled(); first += 64) {
    uint64_t due = SitesWith(wanted, steps + first, Min(64, sites - first));
    for (; due && !roles.logical; due &= due - 1) Pivot(matrix, first + __builtin_ctzll(due));
    for (; due; due &= due - 1) {
      const int64_t site = first + __builtin_ctzll(due);
      for (uint32_t left = steps[site] >> kRequestBit & kAllRequests; left; left &= left - 1)
        ChangeMixed(matrix, roles, site, left & -left);
    }
  }
}

}  // namespace rings
}  // namespace
