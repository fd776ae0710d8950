import type { TEXTS } from './en.js';

/** Brazilian Portuguese, translated by a model. No native speaker has reviewed it. */
export const PT: typeof TEXTS = {
  signIn: 'Entrar com uma chave de acesso',
  signedIn: 'Você entrou na sua conta.',
  signInRefused:
    'Não foi possível entrar com essa chave de acesso. Tente outra ou entre de outra forma.',
  passkeys: 'Suas chaves de acesso',
  noPasskeys: 'Você ainda não tem uma chave de acesso.',
  unnamed: 'Chave de acesso',
  numbered: '{name} ({number})',
  addedOn: 'Adicionada em {date}',
  synced: 'Sincronizada, último uso em {date}',
  onOneDevice: 'Em um só dispositivo, último uso em {date}',
  add: 'Adicionar uma chave de acesso',
  added: 'A chave de acesso foi adicionada.',
  rename: 'Renomear',
  renameNamed: 'Renomear {name}',
  nickname: 'Nome da chave de acesso',
  save: 'Salvar',
  renamed: 'A chave de acesso foi renomeada.',
  remove: 'Remover',
  removeNamed: 'Remover {name}',
  removeQuestion: 'Remover {name}? Ela não servirá mais para entrar.',
  removed: 'A chave de acesso foi removida.',
  retry: 'Tentar novamente',
  confirmTitle: 'Confirme que é você',
  account: 'Para a conta {account}',
  approve: 'Aprovar',
  cancel: 'Cancelar',
  codeTitle: 'Digite seu código',
  codeByEmail: 'Enviamos um código para o seu e-mail.',
  codeBySms: 'Enviamos um código para o seu telefone.',
  code: 'Código',
  confirm: 'Confirmar',
  resend: 'Enviar um novo código',
  resent: 'Um novo código está a caminho.',
  'scope.prld:passkey:write': 'Aprove uma alteração nas suas chaves de acesso',
  'error.cancelled': 'A operação foi cancelada ou demorou demais.',
  'error.unsupported': 'Este navegador ou dispositivo não aceita chaves de acesso.',
  'error.refused': 'Essa ação não é permitida.',
  'error.failed': 'Algo deu errado. Tente novamente.',
  'error.network': 'Não houve resposta. Verifique sua conexão e tente novamente.',
  'error.already_registered': 'Este dispositivo já tem uma chave de acesso sua.',
  'error.bad_check_code': 'O código está errado ou expirou.',
  'error.direct_scope_identifier_mismatch':
    'Saia e entre novamente. Você terá dez minutos para adicionar uma chave de acesso.',
  'error.login_incomplete': 'Não foi possível concluir o login. Tente novamente.',
  'error.outcome_unknown':
    'Não houve resposta, então a operação pode ter sido concluída. É seguro tentar novamente: ela não será feita duas vezes.',
  'error.recovery_void':
    'Este link expirou, já foi usado ou foi substituído. Peça um novo ao suporte.',
  'error.passkey_registration_failed': 'Esta chave de acesso não pode ser usada aqui.',
  'error.rate_limited': 'Houve tentativas demais. Aguarde um pouco.',
  'error.unauthorized': 'Sua sessão terminou. Entre novamente.',
  'cause.no_passkey':
    'É preciso ter uma chave de acesso, e você não tem nenhuma. Adicione uma primeiro.',
  'cause.recovery_required':
    'Para proteger sua conta, é preciso a ajuda do suporte. Peça a ele um link de recuperação.',

  'error.passkey_too_new':
    'Para sua segurança, uma chave de acesso nova ainda não pode aprovar isso. Você poderá continuar a partir de {date}.',
  'cause.passkey_quarantined':
    'Sua chave de acesso está bloqueada porque pode ter sido copiada. Fale com o suporte para voltar a usá-la.',
  'cause.no_address':
    'É preciso ter um e-mail ou telefone verificado, e sua conta não tem nenhum. Fale com o suporte.',

  quarantined: 'Bloqueada porque pode ter sido copiada. Na dúvida, remova-a.',
  release: 'Desbloquear',
  releaseNamed: 'Desbloquear {name}',
  releaseQuestion: 'Desbloquear {name}? Qualquer cópia dela também voltará a funcionar.',
  released: 'A chave de acesso foi desbloqueada.',

  'sessions.title': 'Suas sessões abertas',
  'sessions.unknownDevice': 'Dispositivo desconhecido',
  'sessions.current': 'Esta sessão',
  'sessions.started': 'Iniciada em {date}',
  'sessions.lastSeen': 'Última atividade em {date}',
  'sessions.end': 'Encerrar',
  'sessions.endNamed': 'Encerrar a sessão em {name}, iniciada em {date}',
  'sessions.ended': 'A sessão foi encerrada.',
  'sessions.endOthers': 'Encerrar todas as outras sessões',
  'sessions.endedOthers': 'Todas as outras sessões foram encerradas.',

  'recovery.title': 'Perdeu suas chaves de acesso?',
  'recovery.about':
    'Se não puder usar nenhuma delas, você pode pedir para adicionar uma nova. Primeiro avisamos em todos os seus endereços e, para sua segurança, há um prazo de espera.',
  'recovery.request': 'Iniciar uma recuperação',
  'recovery.requested': 'A recuperação foi solicitada.',
  'recovery.pending':
    'Estamos enviando um aviso. A espera começa quando ele for entregue. Se não chegar, fale com o suporte.',
  'recovery.waiting':
    'Você poderá adicionar uma chave de acesso a partir de {date}. Entre novamente nesse momento e volte aqui. Usar uma das suas chaves de acesso cancela a recuperação.',
  'recovery.needsLogin':
    'A espera terminou. Saia, entre novamente e volte aqui em até dez minutos. Você tem até {date}.',
  'recovery.ready':
    'A espera terminou. Enviaremos um código, e você poderá adicionar sua nova chave de acesso.',
  'recovery.finish': 'Concluir a recuperação',
  'recovery.finished': 'Sua nova chave de acesso foi adicionada. Remova as que você perdeu.',
  'recovery.cancel': 'Cancelar a recuperação',
  'recovery.cancelled': 'Sua última recuperação foi cancelada.',
  'recovery.expired': 'Sua última recuperação não foi concluída a tempo.',

  'link.checking': 'Verificando seu link…',
  'link.unchecked': 'Não foi possível verificar seu link',
  'link.expired': 'Este link expirou',
  'link.used': 'Este link já foi usado',
  'link.replaced': 'Este link foi substituído ou cancelado',
  'link.void': 'Este link não vale mais',
  'link.invalid': 'Este link não é válido',
  'link.invalidHelp':
    'Ele pode estar incompleto. Abra-o novamente pela mensagem ou fale com o suporte.',
  'link.support': 'Falar com o suporte',

  'recover.title': 'Crie uma nova chave de acesso',
  'recover.about':
    'O suporte enviou este link para você recuperar sua conta. Seu dispositivo pedirá sua digital, seu rosto ou seu PIN.',
  'recover.caution': 'Use um dispositivo seu e não passe este link a ninguém.',
  'recover.create': 'Criar uma chave de acesso',
  'recover.done': 'Sua nova chave de acesso está pronta',
  'recover.doneNext':
    'Você já pode usá-la. Depois, confira suas chaves de acesso e remova as que perdeu.',
  'recover.usedHelp':
    'Se você criou uma chave de acesso com ele, use essa chave. Caso contrário, fale com o suporte agora.',
  'recover.help': 'Se o suporte enviou um link mais recente, abra-o. Caso contrário, peça um novo.',

  'notice.passkey_added': 'Uma chave de acesso foi adicionada à sua conta',
  'notice.passkey_removed': 'Uma chave de acesso foi removida da sua conta',
  'notice.recovery_started': 'Uma recuperação da sua conta foi iniciada',
  'notice.address_changed': 'Um e-mail ou telefone da sua conta foi alterado',
  'notice.passkey_cloned': 'Uma das suas chaves de acesso pode ter sido copiada',
  'notice.other': 'Houve uma atividade na sua conta',
  'notMe.when': 'Quando',
  'notMe.device': 'Dispositivo',
  'notMe.ip': 'Endereço IP',
  'notMe.passkey': 'Chave de acesso',
  'notMe.ifYou': 'Se foi você, não é preciso fazer nada.',
  'notMe.ifNot':
    'Se não foi, bloqueie sua conta. Isso encerra todas as sessões e impede que uma senha ou um código adicione uma chave de acesso.',
  'notMe.willRemove': 'Chaves de acesso que serão removidas: {count}.',
  'notMe.dispute': 'Não fui eu: bloquear minha conta',
  'notMe.unsure':
    'Não houve resposta, então sua conta pode ainda não estar bloqueada. Pressione o botão novamente ou fale com o suporte.',
  'notMe.done': 'Sua conta está bloqueada',
  'notMe.signedOut': 'Todas as sessões foram encerradas.',
  'notMe.removed': 'Chaves de acesso removidas: {count}.',
  'notMe.removedNone': 'Nenhuma chave de acesso foi removida.',
  'notMe.next': 'O que fazer agora',
  'notMe.changePassword': 'Troque sua senha, se tiver uma. Quem a conhece ainda consegue entrar.',
  'notMe.kept':
    'Chaves de acesso restantes: {count}. Usar uma delas desfaz o bloqueio, então fale com o suporte imediatamente se outra pessoa puder ter alguma.',
  'notMe.keptNone':
    'Fale com o suporte. Ele confirmará sua identidade e enviará um link para uma nova chave de acesso.',
  'notMe.usedHelp':
    'Sua conta foi bloqueada naquele momento. Se ainda não fez isso, troque sua senha e fale com o suporte.',
  'notMe.help':
    'Ele não pode bloquear sua conta. Se aconteceu algo que não foi você, troque sua senha e fale com o suporte agora.',

  'page.account': 'Segurança da conta',
  'page.locked':
    'Sua conta está bloqueada, por isso uma senha ou um código não pode adicionar uma chave de acesso. Usar uma das suas chaves de acesso remove o bloqueio. Se você não tiver nenhuma, peça um link de recuperação ao suporte.',
  'page.recover': 'Recuperação da conta',
  'page.not-me': 'Foi você?',
  'page.about': 'Gerencie suas chaves de acesso e confira suas sessões abertas.',
  'page.continue': 'Continuar',
  'page.fromApp':
    'Para entrar sem uma chave de acesso, faça login em {app} e abra esta página por lá.',
  'page.signedInAs': 'Conta: {account}',
  'page.signOut': 'Sair',
  'page.signedOut': 'Você saiu desta página.',
  'page.passkeysAbout':
    'Uma chave de acesso confirma que é você com sua digital, seu rosto ou seu PIN.',
  'page.sessionsAbout':
    'Encerre as que você não reconhece. Esta página e {app} têm sessões separadas, mesmo no mesmo navegador.',
  'page.back': 'Voltar para {app}',
  'page.help': 'Precisa de ajuda?',
};
