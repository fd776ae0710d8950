import type { Catalog } from './en.js';

/** French. Translated by a model, and not reviewed by a native speaker. */
export const fr: Catalog = {
  'code.subject': 'Votre code pour {app}',
  'code.mail': 'Votre code est {code}',
  'code.sms': '{code} est votre code pour {app}.',
  'code.warning': 'Ne le communiquez à personne.',
  'code.login': 'Il sert à vous connecter.',
  'code.step_up': 'Il valide une opération sur votre compte.',
  'code.passkey': "Il permet d'ajouter ou de modifier une clé d'accès.",
  'code.add_address': 'Il ajoute ces coordonnées à un compte.',
  'code.unasked': "Si vous ne l'avez pas demandé, ignorez ce message.",
  'code.unasked_step_up':
    "Si vous ne l'avez pas demandé, quelqu'un d'autre est peut-être connecté à votre compte.",
  'metadata.amount': 'Montant',
  'metadata.currency': 'Devise',
  'metadata.payee': 'Bénéficiaire',

  'notice.subject': '{app} : {title}',
  'notice.passkey_added.title': "Une clé d'accès a été ajoutée",
  'notice.passkey_added.body':
    "Une clé d'accès a été ajoutée à votre compte {app}. Quiconque la détient peut se connecter en votre nom.",
  'notice.passkey_removed.title': "Une clé d'accès a été supprimée",
  'notice.passkey_removed.body':
    "Une clé d'accès a été supprimée de votre compte {app} et ne fonctionne plus.",
  'notice.recovery_by_desk.title': "L'assistance a lancé une récupération",
  'notice.recovery_by_desk.body':
    "L'assistance a émis un lien qui permet d'ajouter une nouvelle clé d'accès à votre compte {app}.",
  'notice.recovery_requested.title': 'Une récupération a été demandée',
  'notice.recovery_requested.body':
    "Une personne connectée à votre compte {app} déclare avoir perdu toutes ses clés d'accès. Après un délai, elle pourra en ajouter une nouvelle. Utiliser l'une de vos clés d'accès annule cette demande.",
  'notice.address_added.title': 'Des coordonnées ont été ajoutées',
  'notice.address_added.body':
    'Une adresse e-mail ou un numéro de téléphone a été ajouté à votre compte {app}.',
  'notice.address_removed.title': 'Des coordonnées ont été supprimées',
  'notice.address_removed.body':
    'Une adresse e-mail ou un numéro de téléphone a été supprimé de votre compte {app}.',
  'notice.address_changed.title': 'Des coordonnées ont été modifiées',
  'notice.address_changed.body':
    'Une adresse e-mail ou un numéro de téléphone de votre compte {app} a été modifié.',
  'notice.passkey_cloned.title': "Copie possible d'une clé d'accès",
  'notice.passkey_cloned.body':
    "Une copie de l'une de vos clés d'accès {app} semble avoir été utilisée. Cette tentative a été refusée, mais la clé fonctionne toujours. Pensez à la remplacer. Supprimez toute clé d'accès que vous ne reconnaissez pas.",
  'notice.passkey_quarantined.title': "Une clé d'accès a été bloquée",
  'notice.passkey_quarantined.body':
    "Une copie de l'une de vos clés d'accès {app} semble avoir été utilisée. La clé est bloquée et ses sessions sont fermées. L'assistance ou une autre de vos clés d'accès peut la débloquer. Supprimez toute clé d'accès que vous ne reconnaissez pas.",
  'notice.locked_down.title': 'Votre compte a été verrouillé',
  'notice.locked_down.body':
    "Votre compte {app} a été verrouillé pour le protéger, et toutes ses sessions sont fermées. Pour le déverrouiller, utilisez une clé d'accès que vous avez encore, ou demandez une récupération à l'assistance.",

  'notice.time': 'Date',
  'notice.device': 'Appareil',
  'notice.device_name': '{browser} sur {system}',
  'notice.passkey': "Clé d'accès",
  'notice.wait': 'Délai',
  'notice.if_you': "Si c'était vous, vous n'avez rien à faire.",
  'notice.if_you_asked':
    "Si c'était vous, reconnectez-vous à la fin du délai et terminez la récupération sous sept jours.",
  'notice.lock':
    'Verrouillez votre compte maintenant. Le lien est valable sept jours au plus et ne demande jamais de mot de passe.',
  'notice.button': "Ce n'était pas moi",
  'notice.not_you': "Ce n'était pas vous ?",

  more: 'et {count} de plus',
  'help.link': 'Aide : {url}',
  'help.contact': "Contactez l'assistance.",
};
