id: sdr_jadce_detector
label: JADCE Detector
category: '[sdr-jadce]'
flags: [python]

parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '4'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: samp_rate
- id: live
  label: Source
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [File or simulation, Radio]
- id: decimation
  label: Decimation Before
  dtype: real
  default: '1'
  hide: ${ 'part' if decimation == 1 else 'none' }
- id: config
  label: Config File
  dtype: file_open
  default: ''
  hide: ${ 'none' if config else 'part' }
- id: pilots
  label: Pilots File
  dtype: file_open
  default: ''
  hide: ${ 'none' if pilots else 'part' }
- id: period
  label: Period (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if period else 'part' }
- id: offset
  label: Offset (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if offset else 'part' }
- id: channels
  label: Channels in Messages
  dtype: bool
  default: 'False'
  hide: part
- id: symbols
  label: Symbols in Messages
  dtype: bool
  default: 'False'
  hide: part
- id: nats
  label: NATS
  dtype: string
  default: ''
  hide: ${ 'none' if nats else 'part' }
- id: cell
  label: Cell
  dtype: string
  default: ''
  hide: ${ 'none' if cell else 'part' }
- id: more
  label: Other Flags
  dtype: raw
  default: '{}'
  hide: ${ 'none' if more else 'part' }

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

outputs:
- domain: message
  id: records
  optional: true
- domain: message
  id: messages
  optional: true

asserts:
- ${ antennas >= 1 }
- ${ sample_rate > 0 }
- ${ decimation > 0 }
- ${ isinstance(more, dict) }

templates:
  imports: |-
    import sdr_jadce.gnuradio
  make: |-
    sdr_jadce.gnuradio.Detector(${antennas}, ${sample_rate}, live=${live}, decimation=${decimation}, **{
        "config": ${config} or None,
        "pilots": ${pilots} or None,
        "period": ${period} or None,
        "offset": ${offset} or None,
        "channels": ${channels} or None,
        "symbols": ${symbols} or None,
        "nats": ${nats} or None,
        "cell": ${cell} or None,
        **${more}})

documentation: |-
  Says which devices sent their pilots in each frame, and what their channels are.

  Connect one stream for each antenna. Each frame's record leaves the port "records" as a dictionary.

  With a code in the config or in Other Flags, each device's bytes leave the port "messages" as a PDU.

  The tags rx_time of a USRP Source give the records their time, and the frames that an overflow touches are "lost".

  Source: with a radio, frames are dropped when the processor cannot keep up. A file is held up instead.

  Decimation Before: the factor by which filters between the radio and this block lower the rate.

  Config File: the YAML file of "sdr-jadce run". A field that is empty or 0 leaves the config's value.

  NATS: a server's URL, or "embedded", to publish there too.

  Other Flags: any flags of "sdr-jadce run", as in {"sps": 4, "pin_clock": True, "http": ":8080"}.

file_format: 1
