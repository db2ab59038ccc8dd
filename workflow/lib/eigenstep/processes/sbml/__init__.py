"""SBML files, translated to reactions whose propensities are formulas of our own.

| File       | Job                                                                  |
|------------|----------------------------------------------------------------------|
| `document` | the XML: its limits, libSBML, and the elements that are refused      |
| `mathml`   | MathML to the tree of a formula, and that to text                    |
| `symbols`  | what each id stands for, in counts, parameters and time              |
| `units`    | whether the amounts are numbers of molecules                         |
| `scheme`   | the reactions, and the signs of a net rate or of a dummy source      |
| `family`   | the result, which holds nothing of libSBML                           |
"""
