format: jb-book
root: chapters/index
parts:
  - caption: Start here
    chapters:
      - file: chapters/primer/index
        sections:
          - file: chapters/primer/01_three_boxes
      - file: chapters/scoreboard
      - file: chapters/checks
      - file: chapters/errata
  - caption: The five papers
    chapters:
      - file: chapters/semi_physical/index
        sections:
          - file: chapters/semi_physical/00_lesson
          - file: chapters/semi_physical/01_process
          - file: chapters/semi_physical/02_ladder
          - file: chapters/semi_physical/03_calibration
          - file: chapters/semi_physical/04_training
          - file: chapters/semi_physical/05_baselines
          - file: chapters/semi_physical/06_stability
          - file: chapters/semi_physical/07_implicit
          - file: chapters/semi_physical/08_film
          - file: chapters/semi_physical/09_organic
          - file: chapters/semi_physical/10_water
          - file: chapters/semi_physical/11_building
          - file: chapters/semi_physical/12_errata
          - file: chapters/semi_physical/13_exercises
          - file: chapters/semi_physical/shared-code
      - file: chapters/roller_kiln/index
        sections:
          - file: chapters/roller_kiln/00_lesson
          - file: chapters/roller_kiln/01_kiln
          - file: chapters/roller_kiln/02_method
          - file: chapters/roller_kiln/03_calibration
          - file: chapters/roller_kiln/04_latent_size
          - file: chapters/roller_kiln/05_models
          - file: chapters/roller_kiln/06_baselines
          - file: chapters/roller_kiln/07_worth
          - file: chapters/roller_kiln/08_building
          - file: chapters/roller_kiln/09_errata
          - file: chapters/roller_kiln/10_exercises
          - file: chapters/roller_kiln/shared-code
      - file: chapters/zinc_kiln/index
        sections:
          - file: chapters/zinc_kiln/00_lesson
          - file: chapters/zinc_kiln/01_kiln
          - file: chapters/zinc_kiln/02_reduction
          - file: chapters/zinc_kiln/03_libraries
          - file: chapters/zinc_kiln/04_readings
          - file: chapters/zinc_kiln/05_calibration
          - file: chapters/zinc_kiln/06_control
          - file: chapters/zinc_kiln/07_tradeoff
          - file: chapters/zinc_kiln/08_gas_furnace
          - file: chapters/zinc_kiln/09_exercises
          - file: chapters/zinc_kiln/shared-code
      - file: chapters/cobalt_oxalate/index
        sections:
          - file: chapters/cobalt_oxalate/00_lesson
          - file: chapters/cobalt_oxalate/01_crystalliser
          - file: chapters/cobalt_oxalate/02_method
          - file: chapters/cobalt_oxalate/03_prediction
          - file: chapters/cobalt_oxalate/04_tuning
          - file: chapters/cobalt_oxalate/05_ranking
          - file: chapters/cobalt_oxalate/06_penalty
          - file: chapters/cobalt_oxalate/07_beyond
          - file: chapters/cobalt_oxalate/08_assumptions
          - file: chapters/cobalt_oxalate/09_dryer
          - file: chapters/cobalt_oxalate/10_exercises
          - file: chapters/cobalt_oxalate/shared-code
      - file: chapters/model_inversion/index
        sections:
          - file: chapters/model_inversion/00_lesson
          - file: chapters/model_inversion/01_plants
          - file: chapters/model_inversion/02_method
          - file: chapters/model_inversion/03_identities
          - file: chapters/model_inversion/04_recovery
          - file: chapters/model_inversion/05_baselines
          - file: chapters/model_inversion/10_robustness
          - file: chapters/model_inversion/06_validation
          - file: chapters/model_inversion/07_stability
          - file: chapters/model_inversion/08_dryer
          - file: chapters/model_inversion/09_exercises
          - file: chapters/model_inversion/shared-code
  - caption: Use the methods
    chapters:
      - file: chapters/together/index
        sections:
          - file: chapters/together/01_net_to_formula
      - file: chapters/measured/index
        sections:
          - file: chapters/measured/01_silverbox
          - file: chapters/measured/02_tanks
          - file: chapters/measured/03_emps
          - file: chapters/measured/04_armadillo
          - file: chapters/measured/05_building
          - file: chapters/measured/06_intervals
          - file: chapters/measured/shared-code
      - file: chapters/your_data/index
        sections:
          - file: chapters/your_data/batch
          - file: chapters/your_data/complete_model
          - file: chapters/your_data/semi_physical
          - file: chapters/your_data/soft_sensor
          - file: chapters/your_data/sparse_dynamics
  - caption: Manual
    chapters:
      - file: docs/commands
      - file: docs/reading_files
      - file: docs/new_chapter
      - file: docs/benchmarks
      - file: docs/contributing
      - file: docs/api
        sections:
          - file: docs/api/gblib.batch
          - file: docs/api/gblib.cleaning
          - file: docs/api/gblib.control
          - file: docs/api/gblib.datasets
          - file: docs/api/gblib.dynamics
          - file: docs/api/gblib.inversion
          - file: docs/api/gblib.latent
          - file: docs/api/gblib.plots
          - file: docs/api/gblib.pls
          - file: docs/api/gblib.sparse
          - file: docs/api/gblib.swarm
          - file: docs/api/gblib.sweep
          - file: docs/api/gblib.tables
          - file: docs/api/gblib.book.page
          - file: docs/api/gblib.plants.cobalt_oxalate
          - file: docs/api/gblib.plants.didactic
          - file: docs/api/gblib.plants.drying
          - file: docs/api/gblib.plants.hydrocyclone
          - file: docs/api/gblib.plants.mill
          - file: docs/api/gblib.plants.roller_kiln
          - file: docs/api/gblib.plants.zinc_kiln
      - file: chapters/glossary
      - file: chapters/notation
      - file: data/README
      - file: chapters/references
