# Hernando and Vaníček's calculations. config/README.md explains every key.
cases: config/cases.tsv

systems:
  oscillator:
    trap: x**2 / 2
    units: {length: "√(ħ/mω)", energy: ħω}

  lj_trap:  # ħ = ε = r_e = 1
    parameters: {de_boer: 0.16, stiffness: 0.25}
    mass: 2**(1/3) / de_boer**2
    trap: stiffness * x**2 / 2
    pair: r**-12 - 2 * r**-6
    beta: [2.8 / omega, 0.7 / omega, 0.4 / omega]
    units: {length: rₑ, energy: ε}

  lj_dimer:  # two of the same particles with no trap, in their distance
    parameters: {de_boer: 0.16}
    mass: 2**(1/3) / de_boer**2 / 2
    coordinates: [r]
    potential: r**-12 - 2 * r**-6
    bounds: {r: [0.5, 80]}
    units: {length: rₑ, energy: ε}

dynamics:
  swing: {case: D4_converged, displace: 0.6, duration: 4 * pi / omega}
  breathing: {case: D4_converged, quench: {stiffness: 0.75}, duration: 2 * pi / omega, frames: 400}

paper:
  cases: [D1, D2, D3, D4, D5]
  converged: [D1_converged, D2_converged, D3_converged, D4_converged, D5_converged]
  exact: [D1_dvr, D2_dvr, D3_dvr, D4_dvr, D5_dvr]
  dimer: [dimer, dimer_dvr]
