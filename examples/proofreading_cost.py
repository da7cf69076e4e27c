"""What kinetic proofreading buys on a heterogeneous template, and what it costs."""

import copolymer
import validation

template = copolymer.Template.random(50, seed=1)
model = copolymer.proofreading([[2, 0], [0, 3]], 2, dg_fuel=0, k_activate=0.2, k_pol=0.2)

print("fuel (kT)  error  spent for each site (kT)  simulation")
for fuel in (0, 2, 4, 8):
    report = validation.validate(model.replace(dg_fuel=fuel), template, runs=500, seed=fuel)
    theory = report.table.set_index("name")["theory"]
    spent = theory["free energy"] / len(template)
    print(f"{fuel:9} {theory['error']:6.3f} {spent:25.1f}  {report.verdict}")
