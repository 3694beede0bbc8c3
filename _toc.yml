format: jb-book
root: nbs/index
parts:
  - caption: "Start here"
    chapters:
      - file: nbs/guide/00_quickstart
      - file: nbs/guide/drag
  - caption: "The analyst's path"
    chapters:
      - file: nbs/guide/01_flight
      - file: nbs/guide/choosing
      - file: nbs/guide/present_limits
      - file: nbs/guide/exports
      - file: nbs/guide/dates
      - file: nbs/guide/accuracy
      - file: nbs/guide/hotel
      - file: nbs/guide/limits
      - file: nbs/guide/networks
  - caption: "The reader's path: the method"
    numbered: 1
    chapters:
      - file: nbs/paper/00_sale
      - file: nbs/reference/01_average
      - file: nbs/reference/02_target
      - file: nbs/paper/01_theorems
      - file: nbs/model/10_measures
      - file: nbs/model/11_utility
  - caption: "The reader's path: the paper's results"
    numbered: 1
    chapters:
      - file: nbs/paper/02_policy
      - file: nbs/paper/03_results
      - file: nbs/paper/04_loads
      - file: nbs/paper/05_misprints
  - caption: "The reader's path: beyond the paper"
    numbered: 1
    chapters:
      - file: nbs/guide/safety
      - file: nbs/solvers/07_tradeoff
      - file: nbs/solvers/10_thresholds
      - file: nbs/solvers/11_emsr
      - file: nbs/guide/own_policy
      - file: nbs/paper/06_literature
  - caption: "The reader's path: real customers"
    numbered: 1
    chapters:
      - file: nbs/guide/parties
      - file: nbs/guide/buy_down
      - file: nbs/guide/cancellations
  - caption: "The reader's path: real demand"
    numbered: 1
    chapters:
      - file: nbs/model/05_timeline
      - file: nbs/guide/uncertainty
      - file: nbs/forecasting/09_ahead
  - caption: "The reader's path: real sizes"
    numbered: 1
    chapters:
      - file: nbs/reference/03_arrays
      - file: nbs/dp/04_lattice
      - file: nbs/dp/05_grid
      - file: nbs/guide/kernel
      - file: nbs/guide/forward
      - file: nbs/guide/stadium
  - caption: "The reader's path: several resources"
    numbered: 1
    chapters:
      - file: nbs/guide/network_exact
      - file: nbs/guide/network_decomposition
      - file: nbs/guide/network_target
  - caption: "Reference"
    chapters:
      - file: nbs/guide/methods
      - file: nbs/guide/command
      - file: nbs/guide/formats
      - file: nbs/guide/api
        sections:
          - file: nbs/guide/api/sale
          - file: nbs/guide/api/bookings
          - file: nbs/guide/api/solve
          - file: nbs/guide/api/sell
          - file: nbs/guide/api/judge
          - file: nbs/guide/api/network
          - file: nbs/guide/api/plots
          - file: nbs/guide/api/reference
      - file: nbs/guide/recipes
      - file: nbs/guide/performance
      - file: nbs/paper/07_map
      - file: nbs/guide/notation
      - file: nbs/guide/bibliography
  - caption: "Inside the library"
    chapters:
      - file: nbs/guide/inside
        title: The layers, and one solve
      - file: nbs/solvers/index
        sections:
          - file: nbs/solvers/12_solve
          - file: nbs/solvers/11_discretize
          - file: nbs/solvers/08_search
          - file: nbs/solvers/14_fluid
          - file: nbs/solvers/13_protection
          - file: nbs/solvers/11_adjusted
      - file: nbs/dp/index
        sections:
          - file: nbs/dp/07_unit_demand
          - file: nbs/dp/20_discretization
          - file: nbs/dp/16_revenue_independent
          - file: nbs/dp/13_aggregation
          - file: nbs/dp/18_general
          - file: nbs/dp/17_conditional_reward
          - file: nbs/dp/18_policy_improvement
          - file: nbs/dp/14_static_model
          - file: nbs/dp/06_utility_loss
      - file: nbs/network/index
      - file: nbs/evaluation/index
        sections:
          - file: nbs/evaluation/20_certify
          - file: nbs/evaluation/10_exact
          - file: nbs/evaluation/00_forward
          - file: nbs/evaluation/12_backward
          - file: nbs/evaluation/03_simulate
          - file: nbs/evaluation/03_tau_leaping
      - file: nbs/kernels/index
        sections:
          - file: nbs/kernels/06_unit_demand
      - file: nbs/model/index
        sections:
          - file: nbs/model/08_decision_table
          - file: nbs/model/09_tabulation
          - file: nbs/model/05_prices
      - file: nbs/forecasting/index
        sections:
          - file: nbs/forecasting/08_pickup
          - file: nbs/forecasting/08_regressions
          - file: nbs/forecasting/08_seasons
          - file: nbs/forecasting/08_combination
          - file: nbs/forecasting/08_ridge
          - file: nbs/forecasting/06_unconstraining
          - file: nbs/forecasting/03_factor_model
      - file: nbs/reference/index
      - file: nbs/studies/index
      - file: nbs/schedule/index
      - file: nbs/exports/index
      - file: nbs/files/index
      - file: nbs/tables/index
      - file: nbs/views/index
      - file: nbs/basics/index
      - file: nbs/front_doors
      - file: nbs/cli/index
