import js from "@eslint/js";
import globals from "globals";

// rendering.py joins the modules without Node.js, and knows only these forms.
const message = 'Write `import { a } from "./b.js"`, and `export` before a const or a function.';
const otherForms = [
  "ImportDefaultSpecifier",
  "ImportNamespaceSpecifier",
  "ImportExpression",
  "ImportDeclaration[specifiers.length=0]",
  "ExportDefaultDeclaration",
  "ExportAllDeclaration",
  "ExportSpecifier",
  "ExportNamedDeclaration > ClassDeclaration",
  "ExportNamedDeclaration > FunctionDeclaration[async=true]",
  "ExportNamedDeclaration > VariableDeclaration[kind!='const']",
];

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: "error",
      "no-shadow": "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-syntax": ["error", ...otherForms.map((selector) => ({ selector, message }))],
    },
  },
];
