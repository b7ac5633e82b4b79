about: OpenAIRE 4 to the research model.
extends: datacite-research
