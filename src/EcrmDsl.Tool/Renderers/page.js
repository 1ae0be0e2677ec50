/* exported dataOf, element */
"use strict";

const dataOf = (holder) => JSON.parse(holder.querySelector("script").textContent);

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

document.querySelectorAll(".unscripted").forEach((notice) => notice.remove());
