about: The tagged form of Web of Science to the research model.
extends: research
ignore: [AU, C1, RP, EM, CR, NR, TC, Z9, U1, U2, PI, PA, J9, JI, PD, PG, GA, DA]

define:
  titles: TI
  creators: {from: {first: [AF, AU]}, do: [person]}
  publishers: PU
  dates: PY
  subjects: {from: [DE, ID, WC], do: [{split: ";"}]}
  descriptions: AB
  types: {first: [{from: DT, do: [{split: ";"}]}, {from: PT, lookup: reference-types.csv}]}
  languages: LA
  identifiers: [DI, {template: "pmid:{PM}"}, UT]
  container: SO
  container_ids: [SN, EI, BN]
  volume: VL
  issue: IS
  page_range: {from: [BP, EP], do: [{join: "-"}]}
