<?xml version="1.0" encoding="UTF-8"?>
<!-- A university's repository. Every record, person, institution and identifier here is invented. -->
<records xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/">
  <!-- The archive has this too, with the same DOI. -->
  <record>
    <header><identifier>oai:ashmarsh.example:101</identifier><datestamp>2024-03-04</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title xml:lang="en">Drying barley in the field: stook shape and grain moisture</dc:title>
      <dc:creator>Okonjo-Vale, Mirabel</dc:creator>
      <dc:creator>Lindqvarn, Tobias</dc:creator>
      <dc:subject>barley</dc:subject>
      <dc:subject>grain drying</dc:subject>
      <dc:description>Sheaves of bere barley were stood in stooks of six, eight and twelve over three wet summers. Stooks of eight, set north to south, dried soonest.</dc:description>
      <dc:date>2024-03-04T09:12:40Z</dc:date>
      <dc:date>2024-03-04T09:12:40Z</dc:date>
      <dc:date>2023-09</dc:date>
      <dc:type>info:eu-repo/semantics/article</dc:type>
      <dc:type>info:eu-repo/semantics/acceptedVersion</dc:type>
      <dc:identifier>https://ashmarsh.example/items/101</dc:identifier>
      <dc:identifier>https://ashmarsh.example/files/101.pdf</dc:identifier>
      <dc:identifier>doi:10.5555/Stook.2023.14</dc:identifier>
      <dc:language>eng</dc:language>
      <dc:rights>info:eu-repo/semantics/openAccess</dc:rights>
      <dc:rights>https://creativecommons.org/licenses/by/4.0</dc:rights>
      <dc:relation>info:eu-repo/grantAgreement/DEMO/Fields/100042/EU/Old grains for wet summers/OLDGRAIN</dc:relation>
    </oai_dc:dc></metadata>
  </record>
  <!-- The archive has this too, with no identifier in common. -->
  <record>
    <header><identifier>oai:ashmarsh.example:102</identifier><datestamp>2024-05-21</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title>Landrace oats of the northern fens and their resistance to lodging</dc:title>
      <dc:creator>Szénásy, Ilka</dc:creator>
      <dc:creator>Pemberthy, Rowan</dc:creator>
      <dc:subject>oats</dc:subject>
      <dc:date>2021</dc:date>
      <dc:type>Article</dc:type>
      <dc:identifier>https://ashmarsh.example/items/102</dc:identifier>
      <dc:language>English</dc:language>
      <dc:rights>info:eu-repo/semantics/restrictedAccess</dc:rights>
    </oai_dc:dc></metadata>
  </record>
  <!-- Its description is HTML, escaped twice. -->
  <record>
    <header><identifier>oai:ashmarsh.example:103</identifier><datestamp>2024-06-02</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title>Grain moisture readings from 96 barley stooks, 2020 to 2022</dc:title>
      <dc:creator>Lindqvarn, Tobias</dc:creator>
      <dc:description>&amp;lt;p&amp;gt;Daily readings, with wind &amp;amp;amp; rainfall.&amp;lt;/p&amp;gt;</dc:description>
      <dc:date>2023-08-30</dc:date>
      <dc:type>Dataset</dc:type>
      <dc:identifier>https://doi.org/10.5555/stook.data.3</dc:identifier>
      <dc:rights>info:eu-repo/semantics/openAccess</dc:rights>
      <dc:rights>http://creativecommons.org/publicdomain/zero/1.0/</dc:rights>
      <dc:relation>info:eu-repo/grantAgreement/DEMO/Fields/100042/EU/Old grains for wet summers/OLDGRAIN</dc:relation>
    </oai_dc:dc></metadata>
  </record>
  <record>
    <header><identifier>oai:ashmarsh.example:104</identifier><datestamp>2024-09-17</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title xml:lang="el">Το θέρισμα του κριθαριού στα νησιά</dc:title>
      <dc:title xml:lang="en">The barley harvest on the islands</dc:title>
      <dc:creator>Σταχυοπούλου, Δάφνη</dc:creator>
      <dc:date>2022</dc:date>
      <dc:type>info:eu-repo/semantics/doctoralThesis</dc:type>
      <dc:identifier>https://ashmarsh.example/items/104</dc:identifier>
      <dc:language>gre</dc:language>
      <dc:rights>info:eu-repo/semantics/embargoedAccess</dc:rights>
      <dc:date>info:eu-repo/date/embargoEnd/2030-01-01</dc:date>
    </oai_dc:dc></metadata>
  </record>
  <!-- The archive has another text with this title, author and year. -->
  <record>
    <header><identifier>oai:ashmarsh.example:105</identifier><datestamp>2024-10-01</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title>Editorial</dc:title>
      <dc:creator>Pemberthy, Rowan</dc:creator>
      <dc:date>2021</dc:date>
      <dc:type>Article</dc:type>
      <dc:identifier>https://ashmarsh.example/items/105</dc:identifier>
    </oai_dc:dc></metadata>
  </record>
  <!-- Faulty: no title. -->
  <record>
    <header><identifier>oai:ashmarsh.example:106</identifier><datestamp>2024-10-08</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:date>2020</dc:date>
      <dc:identifier>https://ashmarsh.example/items/106</dc:identifier>
    </oai_dc:dc></metadata>
  </record>
  <!-- Faulty: not well-formed. -->
  <record>
    <header><identifier>oai:ashmarsh.example:107</identifier><datestamp>2024-11-12</datestamp></header>
    <metadata><oai_dc:dc>
      <dc:title>Threshing floors <i>revisited</dc:title>
      <dc:date>2019</dc:date>
    </oai_dc:dc></metadata>
  </record>
  <record>
    <header status="deleted"><identifier>oai:ashmarsh.example:108</identifier><datestamp>2024-12-01</datestamp></header>
  </record>
</records>
