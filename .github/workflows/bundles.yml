name: Bundles
on:
  workflow_dispatch:
  push:
    tags: ["v*"]
jobs:
  bundle:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python run.py test
      - run: python run.py bundle
      - name: Analyse a file with the bundle
        run: |
          dist/gspo/gspo simulate --out sample.csv
          dist/gspo/gspo learn sample.csv --out graph.png
      - name: Pack it, keeping links and permissions
        run: |
          if [ -d dist/GSPo.app ]; then
            tar -czf gspo.tar.gz -C dist GSPo.app gspo/licences
          else
            tar -czf gspo.tar.gz -C dist gspo
          fi
      - uses: actions/upload-artifact@v4
        with:
          name: gspo-${{ matrix.os }}
          path: gspo.tar.gz
