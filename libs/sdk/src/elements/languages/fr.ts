import type { TEXTS } from './en.js';

/** French, translated by a model. No native speaker has reviewed it. */
export const FR: typeof TEXTS = {
  signIn: 'Se connecter avec une clé d’accès',
  signedIn: 'Votre session est ouverte.',
  signInRefused:
    'Cette clé d’accès n’a pas permis de vous connecter. Essayez-en une autre ou connectez-vous autrement.',
  passkeys: 'Vos clés d’accès',
  noPasskeys: 'Vous n’avez pas encore de clé d’accès.',
  unnamed: 'Clé d’accès',
  numbered: '{name} ({number})',
  addedOn: 'Ajoutée le {date}',
  synced: 'Synchronisée, dernière utilisation le {date}',
  onOneDevice: 'Sur un seul appareil, dernière utilisation le {date}',
  add: 'Ajouter une clé d’accès',
  added: 'La clé d’accès a été ajoutée.',
  rename: 'Renommer',
  renameNamed: 'Renommer {name}',
  nickname: 'Nom de la clé d’accès',
  save: 'Enregistrer',
  renamed: 'La clé d’accès a été renommée.',
  remove: 'Supprimer',
  removeNamed: 'Supprimer {name}',
  removeQuestion: 'Supprimer {name} ? Elle ne permettra plus de vous connecter.',
  removed: 'La clé d’accès a été supprimée.',
  retry: 'Réessayer',
  confirmTitle: 'Confirmez qu’il s’agit bien de vous',
  account: 'Pour le compte {account}',
  approve: 'Approuver',
  cancel: 'Annuler',
  codeTitle: 'Saisissez votre code',
  codeByEmail: 'Nous avons envoyé un code à votre adresse e-mail.',
  codeBySms: 'Nous avons envoyé un code sur votre téléphone.',
  code: 'Code',
  confirm: 'Confirmer',
  resend: 'Envoyer un nouveau code',
  resent: 'Un nouveau code est en route.',
  'scope.prld:passkey:write': 'Approuvez une modification de vos clés d’accès',
  'error.cancelled': 'L’opération a été annulée ou a pris trop de temps.',
  'error.unsupported': 'Ce navigateur ou cet appareil ne prend pas en charge les clés d’accès.',
  'error.refused': 'Cette action n’est pas autorisée.',
  'error.failed': 'Une erreur s’est produite. Réessayez.',
  'error.network': 'Aucune réponse. Vérifiez votre connexion et réessayez.',
  'error.already_registered': 'Cet appareil a déjà une clé d’accès pour vous.',
  'error.bad_check_code': 'Ce code est incorrect ou a expiré.',
  'error.direct_scope_identifier_mismatch':
    'Déconnectez-vous, puis reconnectez-vous. Vous aurez alors dix minutes pour ajouter une clé d’accès.',
  'error.login_incomplete': 'La connexion n’a pas pu aboutir. Réessayez.',
  'error.outcome_unknown':
    'Aucune réponse : l’opération a peut-être abouti. Vous pouvez réessayer sans risque, elle ne sera pas effectuée deux fois.',
  'error.recovery_void':
    'Ce lien a expiré, a déjà servi ou a été remplacé. Demandez-en un nouveau à l’assistance.',
  'error.passkey_registration_failed': 'Cette clé d’accès ne peut pas être utilisée ici.',
  'error.rate_limited': 'Trop de tentatives. Patientez un instant.',
  'error.unauthorized': 'Votre session a pris fin. Reconnectez-vous.',
  'cause.no_passkey': 'Il faut une clé d’accès et vous n’en avez pas. Ajoutez-en une d’abord.',
  'cause.recovery_required':
    'Pour protéger votre compte, l’aide de l’assistance est nécessaire. Demandez-lui un lien de récupération.',

  'error.passkey_too_new':
    'Pour votre sécurité, une nouvelle clé d’accès ne peut pas encore approuver cette action. Vous pourrez continuer à partir du {date}.',
  'cause.passkey_quarantined':
    'Votre clé d’accès est bloquée, car elle a peut-être été copiée. Contactez l’assistance pour la réutiliser.',
  'cause.no_address':
    'Il faut une adresse e-mail ou un numéro de téléphone vérifié, et votre compte n’en a pas. Contactez l’assistance.',

  quarantined: 'Bloquée, car elle a peut-être été copiée. Dans le doute, supprimez-la.',
  release: 'Débloquer',
  releaseNamed: 'Débloquer {name}',
  releaseQuestion: 'Débloquer {name} ? Toute copie fonctionnera de nouveau aussi.',
  released: 'La clé d’accès a été débloquée.',

  'sessions.title': 'Vos sessions ouvertes',
  'sessions.unknownDevice': 'Appareil inconnu',
  'sessions.current': 'Cette session',
  'sessions.started': 'Connexion le {date}',
  'sessions.lastSeen': 'Dernière activité le {date}',
  'sessions.end': 'Déconnecter',
  'sessions.endNamed': 'Déconnecter {name}, connexion le {date}',
  'sessions.ended': 'Cette session a été fermée.',
  'sessions.endOthers': 'Fermer toutes les autres sessions',
  'sessions.endedOthers': 'Toutes les autres sessions ont été fermées.',

  'recovery.title': 'Clés d’accès perdues ?',
  'recovery.about':
    'Si vous ne pouvez plus en utiliser aucune, vous pouvez demander à en ajouter une. Nous vous prévenons d’abord à chacune de vos adresses et, pour votre sécurité, un délai s’applique.',
  'recovery.request': 'Lancer une récupération',
  'recovery.requested': 'La récupération a été demandée.',
  'recovery.pending':
    'Nous vous envoyons un avis. Le délai commence dès sa remise. Si vous ne recevez rien, contactez l’assistance.',
  'recovery.waiting':
    'Vous pourrez ajouter une clé d’accès à partir du {date}. Reconnectez-vous alors et revenez ici. Utiliser l’une de vos clés d’accès annule la récupération.',
  'recovery.needsLogin':
    'Le délai est écoulé. Déconnectez-vous, reconnectez-vous, puis revenez ici dans les dix minutes. Vous avez jusqu’au {date}.',
  'recovery.ready':
    'Le délai est écoulé. Nous allons vous envoyer un code, puis vous pourrez ajouter votre nouvelle clé d’accès.',
  'recovery.finish': 'Terminer la récupération',
  'recovery.finished':
    'Votre nouvelle clé d’accès a été ajoutée. Supprimez celles que vous avez perdues.',
  'recovery.cancel': 'Annuler la récupération',
  'recovery.cancelled': 'Votre dernière récupération a été annulée.',
  'recovery.expired': 'Votre dernière récupération n’a pas été terminée à temps.',

  'link.checking': 'Vérification de votre lien…',
  'link.unchecked': 'Votre lien n’a pas pu être vérifié',
  'link.expired': 'Ce lien a expiré',
  'link.used': 'Ce lien a déjà été utilisé',
  'link.replaced': 'Ce lien a été remplacé ou retiré',
  'link.void': 'Ce lien n’est plus valable',
  'link.invalid': 'Ce lien n’est pas valide',
  'link.invalidHelp':
    'Il est peut-être incomplet. Rouvrez-le depuis le message ou contactez l’assistance.',
  'link.support': 'Contacter l’assistance',

  'recover.title': 'Créez une nouvelle clé d’accès',
  'recover.about':
    'L’assistance vous a envoyé ce lien pour que vous retrouviez l’accès à votre compte. Votre appareil vous demandera votre empreinte, votre visage ou votre code.',
  'recover.caution': 'Utilisez un appareil qui vous appartient et ne donnez ce lien à personne.',
  'recover.create': 'Créer une clé d’accès',
  'recover.done': 'Votre nouvelle clé d’accès est prête',
  'recover.doneNext':
    'Vous pouvez l’utiliser dès maintenant. Vérifiez ensuite vos clés d’accès et supprimez celles que vous avez perdues.',
  'recover.usedHelp':
    'Si vous avez créé une clé d’accès avec ce lien, utilisez-la. Sinon, contactez l’assistance sans attendre.',
  'recover.help':
    'Si l’assistance vous a envoyé un lien plus récent, ouvrez-le. Sinon, demandez-lui-en un nouveau.',

  'notice.passkey_added': 'Une clé d’accès a été ajoutée à votre compte',
  'notice.passkey_removed': 'Une clé d’accès a été supprimée de votre compte',
  'notice.recovery_started': 'Une récupération de votre compte a été lancée',
  'notice.address_changed': 'Une adresse e-mail ou un numéro de téléphone de votre compte a changé',
  'notice.passkey_cloned': 'L’une de vos clés d’accès a peut-être été copiée',
  'notice.other': 'Une activité a eu lieu sur votre compte',
  'notMe.when': 'Date',
  'notMe.device': 'Appareil',
  'notMe.ip': 'Adresse IP',
  'notMe.passkey': 'Clé d’accès',
  'notMe.ifYou': 'Si c’était vous, vous n’avez rien à faire.',
  'notMe.ifNot':
    'Sinon, verrouillez votre compte. Toutes les sessions seront fermées, et un mot de passe ou un code ne permettra plus d’ajouter une clé d’accès.',
  'notMe.willRemove': 'Clés d’accès qui seront supprimées : {count}.',
  'notMe.dispute': 'Ce n’était pas moi : verrouiller mon compte',
  'notMe.unsure':
    'Aucune réponse : votre compte n’est peut-être pas encore verrouillé. Appuyez de nouveau sur le bouton ou contactez l’assistance.',
  'notMe.done': 'Votre compte est verrouillé',
  'notMe.signedOut': 'Toutes les sessions ont été fermées.',
  'notMe.removed': 'Clés d’accès supprimées : {count}.',
  'notMe.removedNone': 'Aucune clé d’accès n’a été supprimée.',
  'notMe.next': 'Que faire maintenant',
  'notMe.changePassword':
    'Changez votre mot de passe, si vous en avez un. Quiconque le connaît peut encore se connecter.',
  'notMe.kept':
    'Clés d’accès restantes : {count}. En utiliser une lève le verrouillage : contactez donc l’assistance sans attendre si quelqu’un d’autre peut en détenir une.',
  'notMe.keptNone':
    'Contactez l’assistance. Elle vérifiera votre identité et vous enverra un lien pour créer une clé d’accès.',
  'notMe.usedHelp':
    'Votre compte a été verrouillé à ce moment-là. Si ce n’est pas déjà fait, changez votre mot de passe et contactez l’assistance.',
  'notMe.help':
    'Il ne permet pas de verrouiller votre compte. Si une action ne venait pas de vous, changez votre mot de passe et contactez l’assistance sans attendre.',

  'page.account': 'Sécurité du compte',
  'page.locked':
    'Votre compte est verrouillé : un mot de passe ou un code ne permet pas d’ajouter une clé d’accès. Utiliser l’une de vos clés d’accès lève le verrouillage. Si vous n’en avez pas, demandez un lien de récupération à l’assistance.',
  'page.recover': 'Récupération du compte',
  'page.not-me': 'Était-ce vous ?',
  'page.about': 'Gérez vos clés d’accès et vérifiez vos sessions ouvertes.',
  'page.continue': 'Continuer',
  'page.fromApp':
    'Sans clé d’accès, connectez-vous à {app} et ouvrez cette page depuis votre espace.',
  'page.signedInAs': 'Compte : {account}',
  'page.signOut': 'Se déconnecter',
  'page.signedOut': 'Votre session sur cette page est fermée.',
  'page.passkeysAbout':
    'Une clé d’accès confirme votre identité par votre empreinte, votre visage ou votre code.',
  'page.sessionsAbout':
    'Fermez celles que vous ne reconnaissez pas. Cette page et {app} ont chacune leur session, même dans un seul navigateur.',
  'page.back': 'Retour à {app}',
  'page.help': 'Besoin d’aide ?',
};
