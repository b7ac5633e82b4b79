about: A table with recognisable headers to EDM.
extends: [heritage, table]
suits: {not: {field: [$scholarly, funder, frameworkProgramme, {from: [id, _id], do: [{identifier: ror}]}]}}
