$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's config. config/README.md explains each key.
type: object
additionalProperties: false
required: [cases, systems]
$defs:
  name: &name
    type: string
    pattern: '^\w[\w.+-]{0,63}$'
  quantity: &quantity  # a number, or a formula in the system's parameters
    type: [number, string]
  parameters: &parameters
    type: object
    additionalProperties: *quantity
  operator: &operator  # that, or a matrix over the channels as a list of rows
    type: [number, string, array]
    items: {type: array, items: *quantity}
  each: &each  # one for all coordinates, or one for each
    type: [number, string, array, object]
    items: *quantity
    additionalProperties: *quantity
  interval: &interval
    type: array
    items: {type: [number, string, "null"]}
  intervals: &intervals
    type: [array, object]
    items: {type: [number, string, "null"]}
    additionalProperties: *interval
  names: &names
    type: array
    items: *name
properties:
  cases: {type: string}
  results: {type: string, default: results, pattern: '^[^{}]+$'}
  memory_gb: {type: number, exclusiveMinimum: 0, default: 5}
  seed: {type: integer, minimum: 0, default: 0}
  threshold: {type: number, exclusiveMinimum: 0, maximum: 0.01, default: 1.0e-6}
  systems:
    type: object
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        parameters: *parameters
        mass: {<<: *each, items: {type: [number, string, array]}}  # A matrix gets advice, later on.
        trap: *quantity
        pair:  # in a mixture, also one for each two species
          type: [number, string, object]
          additionalProperties: *quantity
        spins: {type: string, maxLength: 40}
        total_spin: *quantity
        dimensions: *quantity
        angular_momentum: *quantity
        species:
          type: object
          additionalProperties:
            type: object
            additionalProperties: false
            properties:
              count: *quantity
              statistics: {type: string, enum: [distinguishable, bose, fermi]}
              mass: *quantity
              trap: *quantity
              total_spin: *quantity
        impenetrable: {type: boolean}
        coordinates: {type: array, items: {type: string}}
        potential: *operator
        kinetic: *operator
        volume: *quantity
        channels: {type: array, items: {type: [string, integer]}}
        bounds: *intervals
        walls: *intervals
        periodic: *intervals
        twist: *each
        beta: {type: array, items: *quantity, minItems: 1, maxItems: 100}
        units:
          type: object
          additionalProperties: false
          properties:
            length: {type: string, maxLength: 40}
            energy: {type: string, maxLength: 40}
            mass: {type: string, maxLength: 40}
            time: {type: string, maxLength: 40}
        curves:
          type: object
          additionalProperties:  # a file, its columns as well, or the two lists
            type: [string, object, array]
            items: {type: array, items: {type: number}}
            additionalProperties: false
            required: [file]
            properties:
              file: {type: string}
              columns: {type: array, items: {type: [integer, string]}, minItems: 2, maxItems: 2}
        operators:
          type: object
          propertyNames: *name
          additionalProperties: *operator
  dynamics:
    type: object
    default: {}
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      required: [case, duration]
      properties:
        case: *name
        duration: *quantity
        frames: {type: integer, minimum: 2, maximum: 5000, default: 200}
        displace: {<<: *each, default: 0}
        kick: {<<: *each, default: 0}
        quench: *parameters
        initial:  # a state's number, a formula, or a formula for each channel
          type: [integer, string, array, object]
          minimum: 0
          items: *quantity
          additionalProperties: *quantity
        drive: *operator
  scans:
    type: object
    default: {}
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      required: [case, over]
      properties:
        case: *name
        over: &over
          type: object
          additionalProperties:  # a list of values, or these keys
            type: [array, object]
            items: *quantity
            additionalProperties: false
            properties:
              from: *quantity
              to: *quantity
              points: {type: integer, minimum: 2}
              values: {type: array, items: *quantity}
              unit: {type: string, maxLength: 40}
        states: {type: integer, minimum: 1, maximum: 2000}
        tolerance: {type: number, exclusiveMinimum: 0}
  resonances:
    type: object
    default: {}
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      required: [case, window]
      properties:
        case: *name
        window: {type: array, items: *quantity}
        max_width: *quantity
        tolerance: {type: number, exclusiveMinimum: 0}
        over: *over
  line_lists:
    type: object
    default: {}
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      required: [case, dipole]
      properties:
        case: *name
        upper: *name
        dipole: *quantity
        J: {<<: &whole_numbers {type: [integer, array], items: {type: integer}}, default: [0, 40]}
        states: *whole_numbers
        spin_weights: {<<: *whole_numbers, default: 1}
        tolerance: {type: number, exclusiveMinimum: 0}
        temperature: {type: number, exclusiveMinimum: 0, default: 296}
  paper:
    type: object
    additionalProperties: false
    required: [cases, converged, exact, dimer]
    properties:
      cases: *names
      converged: *names
      exact: *names
      dimer: {<<: *names, minItems: 2, maxItems: 2}
      sizes:
        type: array
        items: {type: integer, minimum: 10, maximum: 5000}
        minItems: 2
        default: [25, 50, 100, 200, 500]
      seeds: {type: integer, minimum: 1, maximum: 100, default: 5}
