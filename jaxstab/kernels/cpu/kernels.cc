// Every kernel of one instruction set, by the name under which Python calls it.
#include "kernels.h"

#include "chains.h"
#include "circuits/gates.h"
#include "circuits/measurements.h"
#include "constrained_forms.h"
#include "eliminations.h"
#include "masked_ranks.h"
#include "modular.h"
#include "nullities.h"
#include "products.h"
#include "projections.h"
#include "rings/sweeps.h"
#include "transposes.h"
#include "trits.h"

const jaxstab::Kernel jaxstab::INSTRUCTION_SET::kKernels[] = {
    {"rank", eliminations::MakePlan<Operation::kRank>, eliminations::Run<Operation::kRank>},
    {"reduce_rows", eliminations::MakePlan<Operation::kReduceRows>,
     eliminations::Run<Operation::kReduceRows>},
    {"reduce_form", eliminations::MakePlan<Operation::kReduceForm>,
     eliminations::Run<Operation::kReduceForm>},
    {"masked_ranks", masked_ranks::MakePlan, masked_ranks::Run},
    {"reduce_constrained_form", constrained_forms::MakePlan, constrained_forms::Run},
    {"transpose", transposes::MakePlan, transposes::Run},
    {"multiply", products::MakePlan, products::Run},
    {"product_overlap", projections::MakePlan, projections::Run},
    {"follow_chains", chains::MakePlan, chains::Run},
    {"sum_nullities", nullities::MakePlan, nullities::Run},
    {"sweep_ring", rings::MakePlan, rings::Run<false>},
    {"sweep_mixed_ring", rings::MakePlan, rings::Run<true>},
    {"apply_gates", gates::MakePlan, gates::Run},
    {"measure_paulis", measurements::MakePlan, measurements::Run},
    {"eliminate_modulo", modular::MakePlan, trits::Eliminate},
    {"split_form_modulo", modular::MakePlan, modular::SplitForm},
    {},
};
