version: "2"
run:
  build-tags: [peers]
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, lll, misspell, nolintlint, unconvert, unparam]
  settings:
    lll:
      line-length: 150
      tab-width: 4
    # The layers, as docs/reference/architecture.md draws them. Tests may import any package.
    depguard:
      rules:
        base:
          files: ["${config-path}/internal/base/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/sdr-jadce/sdr-jadce/, desc: base is the lowest layer}]
          allow:
            - github.com/sdr-jadce/sdr-jadce/internal/base/
        numeric:
          files: ["${config-path}/internal/numeric/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/sdr-jadce/sdr-jadce/, desc: numeric stands on base alone}]
          allow:
            - github.com/sdr-jadce/sdr-jadce/internal/base/
            - github.com/sdr-jadce/sdr-jadce/internal/numeric/
        format:
          files: ["${config-path}/internal/format/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/sdr-jadce/sdr-jadce/, desc: format stands on base alone}]
          allow:
            - github.com/sdr-jadce/sdr-jadce/internal/base/
            - github.com/sdr-jadce/sdr-jadce/internal/format/
        dsp:
          files: ["${config-path}/internal/dsp/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/sdr-jadce/sdr-jadce/, desc: dsp stands on the layers below it}]
          allow:
            - github.com/sdr-jadce/sdr-jadce/internal/base/
            - github.com/sdr-jadce/sdr-jadce/internal/numeric/
            - github.com/sdr-jadce/sdr-jadce/internal/format/
            - github.com/sdr-jadce/sdr-jadce/internal/dsp/
        network:
          files: ["${config-path}/internal/network/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/sdr-jadce/sdr-jadce/, desc: network stands on the layers below it}]
          allow:
            - github.com/sdr-jadce/sdr-jadce/internal/base/
            - github.com/sdr-jadce/sdr-jadce/internal/numeric/
            - github.com/sdr-jadce/sdr-jadce/internal/format/
            - github.com/sdr-jadce/sdr-jadce/internal/dsp/
            - github.com/sdr-jadce/sdr-jadce/internal/network/
        ingest:
          files: ["${config-path}/ingest/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/sdr-jadce/sdr-jadce/, desc: ingest is the first stage}]
          allow:
            - github.com/sdr-jadce/sdr-jadce/internal/base/
            - github.com/sdr-jadce/sdr-jadce/internal/numeric/
            - github.com/sdr-jadce/sdr-jadce/internal/format/
            - github.com/sdr-jadce/sdr-jadce/internal/dsp/
            - github.com/sdr-jadce/sdr-jadce/internal/network/
        frame:
          files: ["${config-path}/frame/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/sdr-jadce/sdr-jadce/, desc: a stage imports only stages before it}]
          allow:
            - github.com/sdr-jadce/sdr-jadce/internal/base/
            - github.com/sdr-jadce/sdr-jadce/internal/numeric/
            - github.com/sdr-jadce/sdr-jadce/internal/format/
            - github.com/sdr-jadce/sdr-jadce/internal/dsp/
            - github.com/sdr-jadce/sdr-jadce/ingest
        solving:
          files: ["${config-path}/detect/**", "${config-path}/estimate/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/sdr-jadce/sdr-jadce/, desc: detect and estimate only compute}]
          allow:
            - github.com/sdr-jadce/sdr-jadce/internal/base/
            - github.com/sdr-jadce/sdr-jadce/internal/numeric/
            - github.com/sdr-jadce/sdr-jadce/internal/dsp/
            - github.com/sdr-jadce/sdr-jadce/detect
        no-io:
          files: ["${config-path}/detect/**", "${config-path}/estimate/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: os, desc: detect and estimate do no I/O}
            - {pkg: net, desc: detect and estimate do no I/O}
        publish:
          files: ["${config-path}/publish/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/sdr-jadce/sdr-jadce/, desc: a stage imports only stages before it}]
          allow:
            - github.com/sdr-jadce/sdr-jadce/internal/base/
            - github.com/sdr-jadce/sdr-jadce/internal/numeric/
            - github.com/sdr-jadce/sdr-jadce/internal/format/
            - github.com/sdr-jadce/sdr-jadce/internal/dsp/
            - github.com/sdr-jadce/sdr-jadce/internal/network/
            - github.com/sdr-jadce/sdr-jadce/ingest
            - github.com/sdr-jadce/sdr-jadce/frame
            - github.com/sdr-jadce/sdr-jadce/detect
            - github.com/sdr-jadce/sdr-jadce/estimate
        pool:
          files: ["${config-path}/internal/pool/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/sdr-jadce/sdr-jadce/, desc: pool stands on the stages that it runs}]
          allow:
            - github.com/sdr-jadce/sdr-jadce/internal/base/
            - github.com/sdr-jadce/sdr-jadce/internal/numeric/
            - github.com/sdr-jadce/sdr-jadce/internal/format/
            - github.com/sdr-jadce/sdr-jadce/internal/dsp/
            - github.com/sdr-jadce/sdr-jadce/internal/network/
            - github.com/sdr-jadce/sdr-jadce/internal/pool/
            - github.com/sdr-jadce/sdr-jadce/frame
            - github.com/sdr-jadce/sdr-jadce/detect
            - github.com/sdr-jadce/sdr-jadce/estimate
        pipeline:
          files: ["${config-path}/pipeline/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/sdr-jadce/sdr-jadce/internal/lab/, desc: lab and app stand on the pipeline}
            - {pkg: github.com/sdr-jadce/sdr-jadce/internal/app/, desc: lab and app stand on the pipeline}
        lab:
          files: ["${config-path}/internal/lab/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/sdr-jadce/sdr-jadce/internal/app/, desc: only the command joins lab and app}
        app:
          files: ["${config-path}/internal/app/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/sdr-jadce/sdr-jadce/internal/lab/, desc: only the command joins lab and app}
    errcheck:
      # Closing what was only read, and printing text for people. Results are written with their errors checked.
      exclude-functions:
        - (*os.File).Close
        - (*os.Root).Close
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (net.Conn).Close
        - (*net.conn).Close
        - (github.com/sdr-jadce/sdr-jadce/ingest.Source).Close
        - os.RemoveAll
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
