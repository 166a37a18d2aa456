$schema: https://json-schema.org/draft/2020-12/schema
description: The table of cases, one object a row. config/README.md explains each column.
type: array
minItems: 1
maxItems: 5000
items:
  type: object
  required: [case, system]
  additionalProperties: {type: number}  # a parameter of the row's system
  properties:
    case: {type: string, pattern: '^\w[\w.+-]{0,63}$'}
    system: {type: string}
    D: {type: integer, minimum: 1, maximum: 32}
    N: {type: integer, minimum: 2, maximum: 100000000}
    dtau: {type: number, exclusiveMinimum: 0}
    core: {type: number, minimum: 0}
    states: {type: integer, minimum: 1, maximum: 2000, default: 10}
    tolerance: {type: number, exclusiveMinimum: 0}
    method: {type: string, default: auto}  # or a name from itnumm/methods/registry.py
    sampling: {type: string, enum: [quadrature, random, sobol], default: quadrature}
    kernel: {type: string, enum: [free, harmonic], default: free}
    statistics: {type: string, enum: [distinguishable, bose, fermi], default: distinguishable}
    spins: {type: string, maxLength: 40}
    total_spin: {type: number, minimum: 0}
    dimensions: {type: integer, minimum: 1, maximum: 3}
    angular_momentum: {type: integer}
