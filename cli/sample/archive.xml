<?xml version="1.0" encoding="UTF-8"?>
<!-- A subject repository. Every record, person, institution and identifier here is invented. -->
<records xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/">
  <record>
    <header><identifier>oai:agronomy.example:1</identifier><datestamp>2023-10-02</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title>Drying Barley in the Field: Stook Shape and Grain Moisture</dc:title>
      <dc:creator>Mirabel Okonjo-Vale</dc:creator>
      <dc:creator>Tobias Lindqvarn</dc:creator>
      <dc:subject>post-harvest losses</dc:subject>
      <dc:publisher>Journal of Invented Agronomy</dc:publisher>
      <dc:date>2023</dc:date>
      <dc:type>Journal Article</dc:type>
      <dc:identifier>https://agronomy.example/record/1</dc:identifier>
      <dc:identifier>https://doi.org/10.5555/stook.2023.14</dc:identifier>
      <dc:rights>info:eu-repo/semantics/closedAccess</dc:rights>
    </oai_dc:dc></metadata>
  </record>
  <record>
    <header><identifier>oai:agronomy.example:2</identifier><datestamp>2023-10-09</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title>Landrace Oats of the Northern Fens, and their Resistance to Lodging</dc:title>
      <dc:creator>I. Szenasy</dc:creator>
      <dc:creator>R. Pemberthy</dc:creator>
      <dc:description>Eleven landraces were grown beside two modern varieties on peat and on silt.</dc:description>
      <dc:date>2021-11-15</dc:date>
      <dc:type>Preprint</dc:type>
      <dc:identifier>https://agronomy.example/record/2</dc:identifier>
      <dc:identifier>https://agronomy.example/record/2/oats.pdf</dc:identifier>
      <dc:rights>info:eu-repo/semantics/openAccess</dc:rights>
    </oai_dc:dc></metadata>
  </record>
  <record>
    <header><identifier>oai:agronomy.example:3</identifier><datestamp>2024-01-15</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title>Editorial</dc:title>
      <dc:creator>Pemberthy, Rowan</dc:creator>
      <dc:date>2021</dc:date>
      <dc:type>Article</dc:type>
      <dc:identifier>https://agronomy.example/record/3</dc:identifier>
    </oai_dc:dc></metadata>
  </record>
  <record>
    <header><identifier>oai:agronomy.example:4</identifier><datestamp>2024-02-20</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title>sheafsim: a model of airflow through standing sheaves</dc:title>
      <dc:creator>Okonjo-Vale, Mirabel</dc:creator>
      <dc:date>2024-02-19</dc:date>
      <dc:type>Software</dc:type>
      <dc:identifier>https://agronomy.example/record/4</dc:identifier>
      <dc:rights>info:eu-repo/semantics/openAccess</dc:rights>
      <dc:relation>info:eu-repo/grantAgreement/DEMO/Fields/100042/EU/Old grains for wet summers/OLDGRAIN</dc:relation>
    </oai_dc:dc></metadata>
  </record>
  <!-- Faulty: mojibake, a date that is none, and a misspelt language. -->
  <record>
    <header><identifier>oai:agronomy.example:5</identifier><datestamp>2024-04-11</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title>Le sÃ©chage des gerbes en pays de bocage</dc:title>
      <dc:creator>Javelot-Marais, Oriane</dc:creator>
      <dc:date>printemps</dc:date>
      <dc:type>Report</dc:type>
      <dc:identifier>https://agronomy.example/record/5</dc:identifier>
      <dc:language>Frnech</dc:language>
    </oai_dc:dc></metadata>
  </record>
</records>
