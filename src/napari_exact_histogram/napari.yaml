name: napari-exact-histogram
display_name: Exact Histogram
visibility: public
categories: [Image Processing, Visualization]
contributions:
  commands:
    - id: napari-exact-histogram.equalization_widget
      title: Exact equalization
      python_name: napari_exact_histogram._widgets:ExactEqualization
    - id: napari-exact-histogram.specification_widget
      title: Exact specification
      python_name: napari_exact_histogram._widgets:ExactSpecification
    - id: napari-exact-histogram.order_map_widget
      title: Order map
      python_name: napari_exact_histogram._widgets:OrderMap
    - id: napari-exact-histogram.baseline_widget
      title: Baseline methods
      python_name: napari_exact_histogram._widgets:BaselineMethods
    - id: napari-exact-histogram.compare_widget
      title: Compare methods
      python_name: napari_exact_histogram._widgets:CompareMethods

    - id: napari-exact-histogram.equalize_layer
      title: Equalize layer exactly
      python_name: napari_exact_histogram.layers:equalize_layer
      enablement: active_layer_type == 'image'
    - id: napari-exact-histogram.specify_layer
      title: Give layer the adaptive histogram
      python_name: napari_exact_histogram.layers:specify_layer
      enablement: active_layer_type == 'image'
    - id: napari-exact-histogram.order_map_layer
      title: Make order map of layer
      python_name: napari_exact_histogram.layers:order_map_layer
      enablement: active_layer_type == 'image'
    - id: napari-exact-histogram.baseline_layer
      title: Equalize layer conventionally, inexact
      python_name: napari_exact_histogram.layers:baseline_layer
      enablement: active_layer_type == 'image'
    - id: napari-exact-histogram.equalize_selected_layer
      title: Equalize selected layer
      python_name: napari_exact_histogram._widgets:equalize_selected_layer
      enablement: active_layer_type == 'image'

    - id: napari-exact-histogram.cell_sample
      title: Open the cell sample
      python_name: napari_exact_histogram._widgets.samples:cell
    - id: napari-exact-histogram.tissue_sample
      title: Open the tissue sample
      python_name: napari_exact_histogram._widgets.samples:tissue
    - id: napari-exact-histogram.dark_cells_sample
      title: Open the dark cells sample
      python_name: napari_exact_histogram._widgets.samples:dark_cells
    - id: napari-exact-histogram.bleaching_sample
      title: Open the bleaching sample
      python_name: napari_exact_histogram._widgets.samples:bleaching
    - id: napari-exact-histogram.step_sample
      title: Open the step sample
      python_name: napari_exact_histogram._widgets.samples:step

  widgets:
    - command: napari-exact-histogram.equalization_widget
      display_name: Exact equalization
    - command: napari-exact-histogram.specification_widget
      display_name: Exact specification
    - command: napari-exact-histogram.order_map_widget
      display_name: Order map
    - command: napari-exact-histogram.baseline_widget
      display_name: Baseline methods
    - command: napari-exact-histogram.compare_widget
      display_name: Compare methods

  menus:
    napari/layers/filter:
      - command: napari-exact-histogram.equalize_selected_layer
        group: exact_histogram@1
      - command: napari-exact-histogram.equalization_widget
        group: exact_histogram@2
      - command: napari-exact-histogram.specification_widget
        group: exact_histogram@3
      - command: napari-exact-histogram.order_map_widget
        group: exact_histogram@4
      - command: napari-exact-histogram.baseline_widget
        group: exact_histogram@5
      - command: napari-exact-histogram.compare_widget
        group: exact_histogram@6

  sample_data:
    - key: cell
      display_name: Cell (phase microscopy)
      command: napari-exact-histogram.cell_sample
    - key: tissue
      display_name: Stained tissue (RGB)
      command: napari-exact-histogram.tissue_sample
    - key: dark_cells
      display_name: Dark fluorescence (simulated)
      command: napari-exact-histogram.dark_cells_sample
    - key: bleaching
      display_name: Bleaching time-lapse (simulated)
      command: napari-exact-histogram.bleaching_sample
    - key: step
      display_name: Step image (the paper's Fig. 8)
      command: napari-exact-histogram.step_sample
