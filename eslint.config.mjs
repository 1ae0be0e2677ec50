import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/bin/", "**/obj/", "artifacts/"] },
  js.configs.recommended,
  { files: ["src/EcrmDsl.Tool/**/*.js"], languageOptions: { sourceType: "script", globals: globals.browser } },
  { files: ["src/vscode/*.js"], languageOptions: { sourceType: "commonjs", globals: globals.node } },
  { files: ["**/*.mjs"], languageOptions: { globals: globals.node } },
];
