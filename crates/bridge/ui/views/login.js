import { form } from "../components/form.js";
import * as api from "../generated/api.js";
import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";

/** @import { Agent } from "../generated/api.js" */

/**
 * Takes over the page until someone has logged in. The address stays, so a link leads on.
 * @returns {Promise<Agent>}
 */
export function logIn() {
  return new Promise((resolve) => {
    const fields = form({
      fields: [
        {
          name: "username",
          label: "Name",
          value: "admin",
          required: true,
          autocomplete: "username",
        },
        {
          name: "password",
          label: "Password",
          type: "password",
          required: true,
          autocomplete: "current-password",
        },
      ],
      submit: "Log in",
      action: async (values) => {
        const given = { username: values.text("username"), password: values.exact("password") };
        const { account } = await call(api.LogInBrowser, { body: given });
        if (account) resolve(account);
      },
    });
    const brand = h(
      "h1",
      { class: "brand" },
      h("img", { src: "/ui/files/icon.svg", alt: "" }),
      "wardroom",
    );
    const hint = h(
      "p",
      { class: "hint" },
      "The server printed admin's password when it first started. ",
      h("code", {}, "wardroom admin passwd admin"),
      " sets a new one.",
    );
    document.title = "Log in · wardroom";
    document.body.replaceChildren(
      h("main", { class: "gate" }, h("div", { class: "panel" }, brand, fields, hint)),
    );
    fields.querySelector(/** @type {"input"} */ ("[type=password]"))?.focus();
  });
}
