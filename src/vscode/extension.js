// @ts-check
"use strict";

const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/** @returns {Promise<void>} */
exports.activate = () => {
  const command = workspace.getConfiguration("ecrm").get("path", "ecrm");
  client = new LanguageClient("ecrm", "ECRM", { command, args: ["lsp"] }, { documentSelector: [{ language: "ecrm" }] });
  return client.start();
};

/** @returns {Promise<void> | undefined} */
exports.deactivate = () => client?.stop();
